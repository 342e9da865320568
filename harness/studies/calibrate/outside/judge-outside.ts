// How far a calibration on an outside system can be trusted, by the model's replays of the live runs.
import { type Percentile, percentilesAmong, shareBeyond } from '../../../../core/percentiles.ts';
import { planned } from '../../../../core/run-plan.ts';
import { type ModelError, OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { workloadsOf } from '../../../../core/scenario-facts.ts';
import { maxOf } from '../../../../core/sums.ts';
import { listOf } from '../../../base/text.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { modelGapsOf } from '../../../engines/live/long-run/replay.ts';
import { nearestTailEnd } from '../../../result/model-error.ts';
import { formatGap, isShownWrong } from '../../../result/model-gap.ts';
import type { ModelGap } from '../../../result/schema.ts';
import { errorOf, loadOf, type OpenErrors } from './extrapolation.ts';
import { type Times, withTimes } from './fit-times.ts';

/** One kind of request in one live run, beside the calibrated model. */
export interface JudgedRun {
  bucket: string;
  op: Operation;
  isFitted: boolean;
  requests: number;
  /** Of the busiest device, by the model. 1 where that is unstable. */
  load: number;
  mean: ModelGap;
  /** The largest error among the percentiles that have requests enough beyond them. */
  tailError: number;
  /** The furthest of those. */
  tailCheckedTo: Percentile | 'none';
}

type TimesByOperation = Partial<Record<Operation, Times>>;

/** A model that is shown to be wrong, and by this much, has other mechanics than the system. */
const DOUBTFUL_ERROR = 0.2;

/** What one live run shows of the model. */
interface Judgement {
  runs: JudgedRun[];
  /** Why it could not vouch for the model, whatever the gaps. */
  doubts: string[];
}

function judged({ scenario, log }: LiveWindow, times: TimesByOperation, isFitted: boolean): Judgement {
  const model = OPERATIONS.reduce((so: Scenario, op) => (times[op] ? withTimes(so, op, times[op]) : so), scenario);
  const [bucket, load] = [String(scenario.s3?.bucket), loadOf(model)];
  const timed = modelGapsOf([{ scenario: model, log }]);
  const timesOut = timed.all === undefined && model.run.timeoutSeconds !== null && log.read.rows + log.write.rows > 0;
  // Played to their ends, the requests still show how far off the model is.
  const gaps = timesOut ? modelGapsOf([{ scenario: planned(model, { run: { timeoutSeconds: null } }), log }]) : timed;
  const doubts = [
    ...(timesOut ? [`the model's requests to ${bucket} time out`] : []),
    ...(load === null ? [`the model of ${bucket} is unstable under a load that the system carried`] : []),
  ];
  const runs = workloadsOf(scenario).flatMap(({ op }) => {
    const { mean, ...percentiles } = gaps[op] ?? {};
    if (mean === undefined) {
      doubts.push(`a run on ${bucket} had no ${op}s to compare with the model's`);
      return [];
    }
    const tailError = maxOf([0, ...Object.values(percentiles).map((gap) => errorOf(gap?.ratio ?? 1))]);
    const furthest = percentilesAmong(Object.keys(percentiles)).findLast((name) => shareBeyond(name) <= 0.5);
    const tailCheckedTo = furthest ?? 'none';
    return { bucket, op, isFitted, requests: log[op].rows, load: load ?? 1, mean, tailError, tailCheckedTo } as const;
  });
  return { runs, doubts };
}

function doubtAbout(judgements: Judgement[]): string | null {
  const runs = judgements.flatMap((each) => each.runs);
  const wrong = runs.filter(({ mean }) => isShownWrong(mean) && errorOf(mean.ratio) > DOUBTFUL_ERROR);
  const misses = wrong.map(({ op, bucket, mean }) => `the ${op}s of ${bucket} by ${formatGap(mean)}`);
  const doubts = new Set(judgements.flatMap((each) => each.doubts));
  if (misses.length > 0)
    doubts.add(`the model missed ${listOf(misses, 3)}, so the system does not work as the experiment describes`);
  return [...doubts].join('; ') || null;
}

export function judgeOutside(
  fitted: LiveWindow[],
  fresh: LiveWindow[],
  times: TimesByOperation,
  underLoad: OpenErrors[],
): { runs: JudgedRun[]; error: ModelError } {
  const judgements = [
    ...fitted.map((window) => judged(window, times, true)),
    ...fresh.map((window) => judged(window, times, false)),
  ];
  const runs = judgements.flatMap((each) => each.runs);
  const checks = runs.filter(({ isFitted }) => !isFitted);
  const meanError = maxOf([0, ...checks.map(({ mean }) => errorOf(mean.ratio)), ...underLoad.map(({ mean }) => mean)]);
  const tailError = maxOf([meanError, ...checks.map((run) => run.tailError), ...underLoad.map(({ tail }) => tail)]);
  const tailCheckedTo = nearestTailEnd(checks.map((run) => run.tailCheckedTo));
  return { runs, error: { meanError, tailError, tailCheckedTo, doubt: doubtAbout(judgements) } };
}
