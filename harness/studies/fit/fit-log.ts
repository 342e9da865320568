import { resolve } from 'node:path';
import { InputError } from '../../../core/errors.ts';
import { type Law, meanOf } from '../../../core/laws/laws.ts';
import { listOf } from '../../base/text.ts';
import { mapValues } from '../../base/tree.ts';
import { readSamples, type SampleGroup, type SampleOptions, type Samples } from '../../input/logs/read-samples.ts';
import { unitNamed } from '../../input/tables/units.ts';
import { type FittedLaw, fitFamilies, type ParametricLaw } from './families.ts';
import { distanceOf, type Flaw, flawsOf } from './goodness.ts';
import { type Observed, observe } from './observed.ts';
import { serviceBlockOf } from './service-block.ts';

export interface Fit {
  law: ParametricLaw;
  /** The largest gap between the law's distribution function and the samples', from 0 to 1. */
  distance: number;
  /** Empty for a good fit. */
  flaws: Flaw[];
}

export interface FitResult {
  count: number;
  meanSeconds: number;
  /** Best first. Samples that are all equal have one fit, the constant. */
  fits: Fit[];
  /** `good`: use the first fit. Otherwise use the samples themselves, as an empirical distribution. */
  verdict: 'good' | 'none-good' | 'too-few';
}

/** With fewer, nearly any law passes. */
export const MIN_SAMPLES = 100;

/** By how much one more parameter must shrink the distance: more than chance would, and enough to matter. */
function distancePerParameter(count: number): number {
  return Math.max(0.002, 0.6 / Math.sqrt(count));
}

/** A law that takes its mean from times far beyond any sample is an artefact of the search. Few samples allow less. */
function isPlausible({ law }: FittedLaw, { ascendingSeconds, count, meanSeconds }: Observed): boolean {
  return meanOf(law) <= (count < MIN_SAMPLES ? 2 * meanSeconds : 10 * ascendingSeconds[count - 1]);
}

function ranked(candidates: FittedLaw[], observed: Observed): Fit[] {
  const scored = candidates
    .filter((candidate) => isPlausible(candidate, observed))
    .map(({ law, complexity }) => {
      const fit = { law, distance: distanceOf(law, observed), flaws: flawsOf(law, observed) };
      const score = fit.distance + complexity * distancePerParameter(observed.count);
      return { fit, score, isFlawed: fit.flaws.length > 0 };
    });
  return scored.sort((a, b) => Number(a.isFlawed) - Number(b.isFlawed) || a.score - b.score).map(({ fit }) => fit);
}

/** Fits the exponential, shifted-exponential, Pareto, Weibull and lognormal families, and judges them. */
export function fitSamples(ascendingSeconds: Float64Array): FitResult {
  const longest = ascendingSeconds.at(-1);
  if (longest === undefined) throw new InputError('There are no latencies to fit.');
  if (longest === 0) throw new InputError('Every latency is 0. Record them in a finer unit.');
  const observed = observe(ascendingSeconds);
  const fits: Fit[] =
    ascendingSeconds[0] === longest
      ? [{ law: { kind: 'constant', meanSeconds: longest }, distance: 0, flaws: [] }]
      : ranked(fitFamilies(observed), observed);
  const { count, meanSeconds } = observed;
  const verdict = fits[0].flaws.length === 0 ? 'good' : 'none-good';
  return { count, meanSeconds, fits, verdict: count < MIN_SAMPLES ? 'too-few' : verdict };
}

export interface FittedGroup extends SampleGroup, FitResult {
  /** The best fit where it is good, and otherwise the log itself. */
  service: Record<string, unknown>;
}

export interface FittedLog extends Samples {
  /** The first of `files`. */
  file: string;
  files: string[];
  groups: FittedGroup[];
}

function oneOrAll(items: string[]): string | string[] {
  return items.length === 1 ? items[0] : items;
}

/** Fits the reads and the writes of one or more logs, each on their own. */
export async function fitLog(paths: string[], options: SampleOptions): Promise<FittedLog> {
  const { groups, ...samples } = await readSamples(paths, options);
  // An experiment resolves a relative path from its own folder, which is not known here.
  const files = paths.map((path) => resolve(path));
  const { unit, format, columns, values, where } = options;
  const source = {
    file: oneOrAll(files),
    unit: unit && unitNamed(unit).name,
    format: format && samples.format,
    columns: columns && mapValues(columns as Required<typeof columns>, (names) => oneOrAll([names].flat())),
    values,
    where,
  };
  const fitted = groups.map(({ op, ascendingSeconds }) => {
    if (ascendingSeconds.at(-1) === 0) {
      throw new InputError(
        `Every ${op ?? 'request'} in ${listOf(paths)} has a latency of 0. Record them in a finer unit.`,
      );
    }
    const result = fitSamples(ascendingSeconds);
    const law: Law =
      result.verdict === 'good' ? result.fits[0].law : { kind: 'empirical', samplesSeconds: ascendingSeconds };
    return { op, ascendingSeconds, ...result, service: serviceBlockOf(law, 0, { ...source, op: op ?? undefined }) };
  });
  return { file: files[0], files, ...samples, groups: fitted };
}
