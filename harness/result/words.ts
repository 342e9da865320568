import { CODES } from '../../core/codes/codes.ts';
import { statisticName } from '../../core/percentiles.ts';
import type { Metric, ObjectiveTerm } from '../../core/scenario.ts';
import {
  countOf,
  type DisplayUnit,
  formatBytes,
  formatIn,
  formatNumber,
  formatPlain,
  formatShare,
  NONE,
  timeUnitFor,
} from '../base/format.ts';
import { eitherOf, listOf, printable } from '../base/text.ts';
import { type Figure, figureOf, metricFigure } from './figures.ts';
import { metricName } from './objective.ts';
import type { PointResult, Setting, Source } from './schema.ts';
import { formatSetting } from './settings.ts';

/** ` ±0.4` for an even interval, ` (48.1–57.0)` for a lopsided one, and nothing without one. */
function formatMargin({ value, ci95 }: Figure, unit: DisplayUnit): string {
  if (!ci95) return '';
  const [below, above] = [value - ci95[0], ci95[1] - value];
  // Where nothing is random, the ends still differ by the rounding of clock readings.
  if (ci95[1] - ci95[0] < 2e-6 * Math.max(value, unit.seconds)) return ' ±0';
  if (Math.abs(above - below) > 0.05 * (above + below))
    return ` (${formatIn(ci95[0], unit)}–${formatIn(ci95[1], unit)})`;
  const margin = Math.max(below, above) / unit.seconds;
  const decimals = formatIn(value, unit).split('.')[1]?.length ?? 0;
  if (margin >= 999.5) return ` ±${formatNumber(margin)}`;
  return ` ±${margin < 10 ** -decimals ? Number(margin.toPrecision(1)) : margin.toFixed(decimals)}`;
}

export function formatFigure(figure: Figure | null, unit: DisplayUnit): string {
  return figure ? formatIn(figure.value, unit) + formatMargin(figure, unit) : NONE;
}

/** `50.2 ±0.4 ms` */
export function formatTime(figure: Figure): string {
  const unit = timeUnitFor(figure.value);
  return `${formatFigure(figure, unit)} ${unit.name}`;
}

function metricWords({ op, statistic, recovery }: Metric): string {
  if (recovery === 'time') return 'rebuild time';
  return `${statisticName(statistic)}${op === 'all' ? '' : ` ${op}`} latency${recovery ? ' while rebuilding' : ''}`;
}

/** `mean latency`, `p99 read latency`, or `0.8 × read.p99 + 0.2 × write.mean`. */
export function objectiveName(terms: ObjectiveTerm[]): string {
  if (terms.length === 1 && terms[0].weight === 1) return metricWords(terms[0]);
  return terms.map((term) => `${formatPlain(term.weight)} × ${metricName(term)}`).join(' + ');
}

type Shape = Pick<PointResult['layout'], 'code' | 'n' | 'k' | 'm'>;

/** `(6,3)`, or `3+3` where the experiment counts its parity pieces. */
export function shapeName({ n, k, m }: Shape): string {
  return m === undefined ? `(${n},${k})` : `${k}+${m}`;
}

/** `3 replicas`, `(6,3) MDS`, `4+2 MDS` */
export function plainCodeName(shape: Shape): string {
  const replicas = shape.n === 1 ? 'a single copy' : `${shape.n} replicas`;
  return shape.k === 1 ? replicas : `${shapeName(shape)} ${CODES[shape.code].title}`;
}

/** Also `2 groups of (6,3) MDS`, and for a mix `8+3 MDS (64 KiB as 3 replicas)`. */
export function codeName(layout: PointResult['layout']): string {
  const { groups, isUnknown, sizes = [] } = layout;
  if (isUnknown) return 'the bucket';
  const name = plainCodeName(layout);
  const others = [...new Set(sizes.map(plainCodeName))].filter((other) => other !== name);
  const sizesAs = (other: string): string =>
    `${listOf(sizes.filter((size) => plainCodeName(size) === other).map(({ bytes }) => formatBytes(bytes)))} as ${other}`;
  if (others.length > 0) return `${name} (${others.map(sizesAs).join('; ')})`;
  return groups > 1 ? `${groups} groups of ${name}` : name;
}

export function formatStorageCost({ storageCost, isUnknown }: PointResult['layout']): string {
  return isUnknown ? NONE : `${formatPlain(storageCost)}×`;
}

/** `, at 1.5× storage`, or nothing where that is unknown. */
export function storageClause(layout: PointResult['layout']): string {
  return layout.isUnknown ? '' : `, at ${formatStorageCost(layout)} storage`;
}

export function isUnderClosedLoop({ caveats }: PointResult): boolean {
  return caveats.some(({ code }) => code === 'closed-loop');
}

/** `capacity 40/s`, or nothing where it is unknown. */
export function capacityWords(point: PointResult): string {
  const { capacity } = point;
  if (!capacity) return '';
  const scope = isUnderClosedLoop(point) ? ' beside the closed loop' : '';
  return `capacity ${capacity.exact ? '' : 'at most '}${formatPlain(capacity.ratePerSecond)}/s${scope}`;
}

/** A closed loop adds to the load that the capacity knows of. */
export function formatLoad(point: PointResult): string | null {
  const { capacity } = point;
  return capacity && `${capacity.exact && !isUnderClosedLoop(point) ? '' : '≥'}${formatShare(capacity.load)}`;
}

/** `survives 2 failures`, or `survives the loss of 3 nodes, 3 hosts or 1 rack`. */
function survivalWords({ failuresSurvived, hostsSurvived, racksSurvived }: PointResult['layout']): string {
  const counts = Object.entries({ node: failuresSurvived, host: hostsSurvived, rack: racksSurvived });
  const known = counts.flatMap(([noun, count]) => (count === undefined ? [] : countOf(count, noun)));
  return known.length === 1
    ? `survives ${countOf(failuresSurvived, 'failure')}`
    : `survives the loss of ${eitherOf(known)}`;
}

export function systemWords(point: PointResult): string {
  const { layout, capacity } = point;
  if (layout.isUnknown) return 'its layout is not described';
  return [
    `${codeName(layout)} on ${countOf(layout.nodes, 'node')}`,
    `${formatStorageCost(layout)} storage`,
    survivalWords(layout),
    ...(layout.fill === undefined ? [] : [`${formatShare(layout.fill)} full`]),
    ...(capacity ? [`load ${formatLoad(point)}`, capacityWords(point)] : []),
  ].join(', ');
}

/** A swept value as it would be typed in YAML. */
export function formatValue(value: unknown): string {
  if (value === undefined) return NONE;
  if (value === null) return 'none';
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (typeof value !== 'object') return printable(String(value));
  const entries = Object.entries(value).map(([key, item]) => `${printable(key)}: ${formatValue(item)}`);
  return `{${entries.join(', ')}}`;
}

export function settingName(set: Setting): string {
  const spelled = Object.fromEntries(Object.entries(set).map(([key, value]) => [key, formatValue(value)]));
  return printable(formatSetting(spelled)) || 'the base setting';
}

/** Live points are ranked by their estimates, where they have them. */
export type Basis = Source | 'estimated';

/** What a stored ranking or margin of these points rests on. One estimate among its terms makes it an estimate. */
export function basisOf(points: PointResult[], source: Source, terms: ObjectiveTerm[]): Basis {
  const isEstimated = (point: PointResult): boolean => terms.some((term) => metricFigure(point, 'estimate', term));
  return source === 'measured' && points.some(isEstimated) ? 'estimated' : source;
}

export type BasedFigure = Figure & { basis: Basis };

/** The figure that ranks a point, and what it is. */
export function rankedFigure(point: PointResult, source: Source, terms: ObjectiveTerm[]): BasedFigure | null {
  const basis = basisOf([point], source, terms);
  if (basis !== 'estimated') {
    const figure = figureOf(point, source === 'predicted' ? 'formula' : source, terms);
    return figure && { ...figure, basis };
  }
  const whole = figureOf(point, 'estimate', terms);
  // A term without an estimate enters the score raw.
  const value = whole?.value ?? point.scores.measured?.value;
  return value === undefined ? null : { value, ci95: whole?.ci95 ?? null, basis };
}
