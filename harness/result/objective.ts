import { InputError } from '../../core/errors.ts';
import { isPercentile, MAX_PERCENTILE_DECIMALS } from '../../core/percentiles.ts';
import { type Metric, type ObjectiveTerm, OPERATIONS_AND_ALL } from '../../core/scenario.ts';
import { closest, didYouMean, mismatch } from '../base/mismatch.ts';
import { parseSeconds, readQuantity, TIME } from '../base/units.ts';

/** A bound on a latency figure, such as `read.p99 < 80ms`. */
export interface LatencyBound extends Metric {
  text: string;
  limitSeconds: number;
  inclusive: boolean;
}

const MAX_TEXT_LENGTH = 400;
const EXPECTED_METRIC = 'read, write or all, then .mean or a percentile such as .p95 or .p99.5';
const OF_RECOVERY = /^recovery\.(.*)$/is;

export const EXPECTED_OBJECTIVE = 'a figure such as read.p99, or a mix such as 0.8*read.p99 + 0.2*write.mean';
export const EXPECTED_BOUND = 'an upper bound such as "read.p99 < 80ms"';

/** For a name that is not a statistic. */
function adviceOn(op: string, name: string): string {
  const suggest = (names: string[]): string => didYouMean(names.map((each) => `${op}.${each}`));
  const [, whole, decimals = ''] = /^p(\d+)(?:[.,_](\d+))?$/.exec(name) ?? [];
  if (whole === undefined) return suggest(name === 'median' ? ['p50'] : closest(name, ['mean']));
  if (decimals.length > MAX_PERCENTILE_DECIMALS) return `A percentile has at most ${MAX_PERCENTILE_DECIMALS} decimals.`;
  const percent = Number(`${whole}.${decimals}`);
  if (percent === 0 || percent === 100) {
    return `A percentile lies above 0 and below 100, since the ${percent === 0 ? 'fastest' : 'slowest'} request depends on the length of the run.`;
  }
  // p9999 has lost its point, and p05 may have.
  const pointed = whole.replace(/^(0|\d\d)(\d*[1-9])$/, '$1.$2');
  return suggest([...new Set([`p${percent}`, ...(decimals ? [] : [`p${pointed}`])])].filter(isPercentile));
}

/** As an experiment file names it. */
export function metricName({ op, statistic, recovery }: Metric): string {
  if (recovery === 'time') return 'recovery.time';
  return `${recovery ? 'recovery.' : ''}${op}.${statistic}`;
}

function parseMetric(typed: string): Metric {
  const [, rest] = OF_RECOVERY.exec(typed.trim()) ?? [];
  if (rest === undefined) return parseLatency(typed);
  if (/^time$/i.test(rest)) return { op: 'all', statistic: 'mean', recovery: 'time' };
  if (rest.includes('.')) return { ...parseLatency(rest), recovery: 'latency' };
  throw new InputError(mismatch('recovery.time, or a latency such as recovery.read.p99', typed.trim()));
}

function parseLatency(typed: string): Metric {
  // The first point ends the operation. A percentile may have one of its own.
  const [, typedOp, typedName] = /^(?:([^.\d]*)\.)?(.*)$/s.exec(typed.trim().toLowerCase()) ?? [];
  const name = typedName.replace(/^(p\d\d?)(?:\.0+|(\.\d*[1-9])0+)$/, '$1$2');
  const op = OPERATIONS_AND_ALL.find((each) => each === typedOp);
  const isStatistic = name === 'mean' || isPercentile(name);
  if (op && isStatistic) return { op, statistic: name };
  const [likelyOp = 'all'] = closest(typedOp ?? 'all', OPERATIONS_AND_ALL);
  const advice = isStatistic ? didYouMean([`${likelyOp}.${name}`]) : adviceOn(likelyOp, name);
  throw new InputError(mismatch(EXPECTED_METRIC, typed.trim(), advice));
}

function parseTerm(text: string): ObjectiveTerm {
  const star = text.indexOf('*');
  const weight = star < 0 ? 1 : Number(text.slice(0, star));
  if (!(weight > 0 && Number.isFinite(weight))) {
    throw new InputError(mismatch('a weight above 0 before the *, as in 0.8*read.p99', text.trim()));
  }
  return { weight, ...parseMetric(text.slice(star + 1)) };
}

export function parseObjective(text: string): ObjectiveTerm[] {
  if (text.length > MAX_TEXT_LENGTH) throw new InputError(mismatch(EXPECTED_OBJECTIVE, text));
  return text.split('+').map(parseTerm);
}

/** The text that parses to these terms. */
export function formatObjective(terms: ObjectiveTerm[]): string {
  const prefixOf = (weight: number): string => (weight === 1 ? '' : `${String(weight).replace('+', '')}*`);
  return terms.map((term) => `${prefixOf(term.weight)}${metricName(term)}`).join(' + ');
}

export function parseLatencyBound(text: string): LatencyBound {
  const [figure, sign, limit, ...rest] = text.replace('≤', '<=').split(/(<=?)/);
  if (limit === undefined || rest.length > 0) throw new InputError(mismatch(EXPECTED_BOUND, text));
  const metric = parseMetric(figure);
  const limitSeconds = parseSeconds(limit.trim());
  if (limitSeconds === 0) throw new InputError(mismatch('a limit above 0', text));
  return {
    ...metric,
    text: `${metricName(metric)} ${sign} ${readQuantity(TIME, limit.trim())?.text}`,
    limitSeconds,
    inclusive: sign === '<=',
  };
}

/** The latency constraints and the thresholds of an experiment file. */
export function boundsIn(file: { constraints?: { latency?: string[] }; thresholds?: string[] }): LatencyBound[] {
  return [...(file.constraints?.latency ?? []), ...(file.thresholds ?? [])].map(parseLatencyBound);
}
