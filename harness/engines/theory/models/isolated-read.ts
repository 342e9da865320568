// A read that is alone never waits, so each piece comes at its own independent time: its start, its round trip and its
// task. The read ends at an order statistic of those.

import { pieceSetsOf } from '../../../../core/codes/codes.ts';
import { factsOf, survivalAt, timeExceededWith } from '../../../../core/laws/laws.ts';
import { type Percentile, shareBeyond } from '../../../../core/percentiles.ts';
import { asksEveryHolder } from '../../../../core/policies/read-policies.ts';
import type { Reads, Scenario } from '../../../../core/scenario.ts';
import { percentilesOf } from '../../../../core/scenario-facts.ts';
import { maxOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { type Flow, flowsOf, isMixed, shareOfFlow } from '../flows.ts';
import { withEveryPieceNeeded } from '../hardware.ts';
import { momentsOfLaw, partsOfTask, taskTime } from '../system.ts';
import { assume, assumeIndependentTasks, type FormulaOutput } from './assumptions.ts';
import { assumeChoices, type Holder } from './holder-choices.ts';
import { averageOver } from './queues.ts';
import { bisect } from './search.ts';

const NEVER = Number.POSITIVE_INFINITY;
/** The more pieces, the sharper their order statistic, and beyond this the steps of `TAILS` would blur it. */
const MAX_PIECES = 64;
/** Steps of counting pieces, over all times at which the mean's integrand is taken. */
const MAX_EFFORT = 20_000_000;
/** In even steps of the log-odds, finer around the median. */
const TAILS = [
  ...tabulate(6, (i) => 2 * i - 20),
  ...tabulate(32, (i) => i / 2 - 8),
  ...tabulate(32, (i) => 2 * i + 8),
].map((logOdds) => 1 / (1 + Math.exp(logOdds)));
/** Gauss and Legendre's four points, from 0 to 1. */
const GAUSS = [
  { at: 0.06943184420297371, share: 0.17392742256872692 },
  { at: 0.33000947820757187, share: 0.32607257743127305 },
  { at: 0.6699905217924281, share: 0.32607257743127305 },
  { at: 0.9305681557970262, share: 0.17392742256872692 },
];
/** A run finds a percentile only to within `share` of the reads beyond it, which must not move it by more than `time`. */
const SETTLED = { share: 0.02, time: 0.1 };

interface ReadTime {
  /** Of all reads. */
  share: number;
  survivalAt(seconds: number): number;
  /** Ascending from 0. The survival is smooth between two of these, and nothing after the last. */
  edgesSeconds: number[];
  effort: number;
}

function readTimeOf(flow: Flow, hedgeSeconds: number): ReadTime {
  const [{ storage, cluster }, reads] = [flow, flow.reads as Reads];
  const { needed, size } = pieceSetsOf(storage);
  assume(!flow.fragmentShares, 'needs ranges from all pieces');
  assume(storage.n <= MAX_PIECES, `needs at most ${MAX_PIECES} pieces`);
  assumeIndependentTasks(reads.service, 'reads');
  const sets = assumeChoices(flow, reads);

  // Holders that are alike share one entry, so that its law is evaluated once.
  const pieces = new Map<string, { lateAt(seconds: number): number; edgesSeconds: number[] }>();
  const placeOf = ({ speed, roundTripSeconds }: Holder, startSeconds: number): number => {
    const identity = `${speed} ${roundTripSeconds} ${startSeconds}`;
    const sentSeconds = startSeconds + roundTripSeconds + 2 * cluster.networkDelaySeconds;
    if (!pieces.has(identity)) pieces.set(identity, pieceTimeOf(flow, speed, sentSeconds));
    return [...pieces.keys()].indexOf(identity);
  };
  const choices = sets.map((set) =>
    set.map(({ share, first, hedged }) => ({
      share,
      places: [
        ...first.map((holder) => placeOf(holder, 0)),
        ...(hedgeSeconds === NEVER ? [] : hedged.map((holder) => placeOf(holder, hedgeSeconds))),
      ],
    })),
  );
  const kinds = [...pieces.values()];
  const edgesSeconds = [...new Set([0, ...kinds.flatMap((kind) => kind.edgesSeconds)])].sort((a, b) => a - b);
  return {
    share: shareOfFlow(flow, 'read'),
    edgesSeconds,
    effort: GAUSS.length * edgesSeconds.length * choices.flat().length * size * needed,
    survivalAt(seconds): number {
      const late = kinds.map((kind) => kind.lateAt(seconds));
      const short = choices.map((set) => averageOver(set, ({ places }) => chanceOfFewer(needed, places, late)));
      return -Math.expm1(sumOf(short.map((chance) => Math.log1p(-Math.min(1, chance)))));
    },
  };
}

function pieceTimeOf(
  flow: Flow,
  speed: number,
  sentSeconds: number,
): { lateAt(seconds: number): number; edgesSeconds: number[] } {
  const [{ storage }, { service }] = [flow, flow.reads as Reads];
  const meanSeconds = sentSeconds + taskTime(service, storage, speed).mean;
  const draws = partsOfTask(service, storage, speed).draws.filter(({ law }) => momentsOfLaw(law).variance > 0);
  if (draws.length === 0) return { lateAt: (seconds) => Number(seconds < meanSeconds), edgesSeconds: [meanSeconds] };
  assume(draws.length === 1, 'needs one drawn time in a task, but its setup is drawn as well');
  const [{ law, weight }] = draws;
  assume(!('samplesSeconds' in law), 'needs a smooth law, not samples');
  assume(factsOf(law).tailExponent(law) > 2, 'needs a finite variance, but the tail of the service time is too heavy');
  const fixedSeconds = meanSeconds - weight * momentsOfLaw(law).mean;
  return {
    lateAt: (seconds) => (seconds <= fixedSeconds ? 1 : survivalAt(law, (seconds - fixedSeconds) / weight)),
    edgesSeconds: TAILS.map((tail) => fixedSeconds + weight * timeExceededWith(law, tail)),
  };
}

/** That fewer than `needed` of these pieces are in, where `late` has the chance that each is not. */
function chanceOfFewer(needed: number, places: number[], late: number[]): number {
  const chances = tabulate(needed, (count) => Number(count === 0));
  for (const place of places) {
    for (let count = needed - 1; count >= 0; count--)
      chances[count] = chances[count] * late[place] + (count > 0 ? chances[count - 1] * (1 - late[place]) : 0);
  }
  return sumOf(chances);
}

function meanOf({ survivalAt, edgesSeconds }: ReadTime): number {
  return sumOf(
    edgesSeconds.slice(1).map((to, i) => {
      const from = edgesSeconds[i];
      return (to - from) * averageOver(GAUSS, ({ at }) => survivalAt(from + at * (to - from)));
    }),
  );
}

function exceededWith(times: ReadTime[], tail: number): number {
  const beyond = tail * averageOver(times, () => 1);
  const isBelow = (seconds: number): boolean => averageOver(times, (time) => time.survivalAt(seconds)) > beyond;
  return bisect(0, maxOf(times.map(({ edgesSeconds }) => maxOf(edgesSeconds))), isBelow);
}

/** Null in a gap between near and far reads, or small and large ones, where a run could find any time. */
function settledSecondsOf(times: ReadTime[], percentile: Percentile): number | null {
  const tail = shareBeyond(percentile);
  const step = SETTLED.share * Math.min(tail, 1 - tail);
  const [low, seconds, high] = [tail + step, tail, tail - step].map((each) => exceededWith(times, each));
  return high - low <= 2 * SETTLED.time * seconds ? seconds : null;
}

/** A percentile is that of the reads of the flow's size class. */
function hedgeSecondsOf(flow: Flow, flows: Flow[]): number {
  const { hedgeAfterSeconds, hedgePercentile } = flow.reads as Reads;
  if (hedgePercentile === undefined || hedgeAfterSeconds !== NEVER) return hedgeAfterSeconds ?? NEVER;
  const unhedged = flows.filter(({ sizeClass }) => sizeClass === flow.sizeClass).map((each) => readTimeOf(each, NEVER));
  const seconds = settledSecondsOf(unhedged, hedgePercentile);
  assume(seconds !== null, `needs a hedge at a percentile that is one time, but ${hedgePercentile} falls in a gap`);
  return seconds;
}

export function isolatedRead(scenario: Scenario): FormulaOutput {
  const { reads, storage, cluster } = scenario;
  assume(reads?.arrivals === 'isolated', 'needs isolated reads');
  const hedges = reads.hedgeAfterSeconds !== null && !asksEveryHolder(reads, storage);
  assume(hedges || isMixed(scenario) || cluster.delaysSeconds, 'needs a hedge, distances, sizes or ranges');
  const flows = flowsOf(scenario).map(withEveryPieceNeeded);
  const times = flows.map((flow) => readTimeOf(flow, hedgeSecondsOf(flow, flows)));
  assume(sumOf(times.map(({ effort }) => effort)) <= MAX_EFFORT, 'needs fewer ways to choose the holders, to be quick');
  const percentiles = percentilesOf(scenario).flatMap((name) => {
    const seconds = settledSecondsOf(times, name);
    return seconds === null ? [] : [[name, seconds]];
  });
  return { figures: [{ kind: 'exact', mean: averageOver(times, meanOf), ...Object.fromEntries(percentiles) }] };
}
