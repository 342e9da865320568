// How far a calibration on an outside system can be trusted, by the model's replays of the live runs.
import { type Percentile, percentilesAmong, shareBeyond } from '../../../../core/percentiles.ts';
import { planned } from '../../../../core/run-plan.ts';
import { type ModelError, OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { workloadsOf } from '../../../../core/scenario-facts.ts';
import { classifierOf, type SizeClass } from '../../../../core/sizes.ts';
import { maxOf } from '../../../../core/sums.ts';
import { listOf } from '../../../base/text.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { modelGapsOf } from '../../../engines/live/long-run/replay.ts';
import { nearestTailEnd } from '../../../result/model-error.ts';
import { formatGap, isShownWrong } from '../../../result/model-gap.ts';
import type { ModelGap, ModelGaps } from '../../../result/schema.ts';
import { classesSentBy, classWords, LEAST_CHECKED_REQUESTS, type SizeCount } from '../checked-sizes.ts';
import { errorOf, loadOf, type OpenErrors } from './extrapolation.ts';
import { samplesIn, type Times, withTimes } from './fit-times.ts';

/** One kind of request in one live run, beside the calibrated model. */
export interface JudgedRun {
  bucket: string;
  op: Operation;
  /** Where the row is of one size of a mix, or of its ranges. */
  size?: SizeClass;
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
  counts: SizeCount[];
  /** Why it could not vouch for the model, whatever the gaps. */
  doubts: string[];
}

function judged({ scenario, log }: LiveWindow, times: TimesByOperation, isFitted: boolean): Judgement {
  const model = OPERATIONS.reduce((so: Scenario, op) => (times[op] ? withTimes(so, op, times[op]) : so), scenario);
  const [bucket, load] = [String(scenario.s3?.bucket), loadOf(model)];
  const timed = modelGapsOf([{ scenario: model, log }]);
  const timesOut = timed.all === undefined && model.run.timeoutSeconds !== null && log.read.rows + log.write.rows > 0;
  // Played to their ends, the requests still show how far off the model is.
  const played = [{ scenario: timesOut ? planned(model, { run: { timeoutSeconds: null } }) : model, log }];
  const gaps = timesOut ? modelGapsOf(played) : timed;
  const doubts = [
    ...(timesOut ? [`the model's requests to ${bucket} time out`] : []),
    ...(load === null ? [`the model of ${bucket} is unstable under a load that the system carried`] : []),
  ];
  const rowOf = (op: Operation, requests: number, { mean, ...percentiles }: ModelGaps['all'] = {}): JudgedRun[] => {
    if (mean === undefined) return [];
    const tailError = maxOf([0, ...Object.values(percentiles).map((gap) => errorOf(gap?.ratio ?? 1))]);
    const furthest = percentilesAmong(Object.keys(percentiles)).findLast((name) => shareBeyond(name) <= 0.5);
    return [{ bucket, op, isFitted, requests, load: load ?? 1, mean, tailError, tailCheckedTo: furthest ?? 'none' }];
  };
  const classOf = classifierOf(scenario);
  const counts: SizeCount[] = [];
  const runs = workloadsOf(scenario).flatMap(({ op }) => {
    const whole = rowOf(op, log[op].rows, gaps[op]);
    if (whole.length === 0) doubts.push(`a run on ${bucket} had no ${op}s to compare with the model's`);
    const samples = samplesIn({ scenario, log }, op);
    const bySize = classesSentBy(scenario, op).flatMap(({ size: place, ...size }) => {
      const requests = samples.find((sample) => sample.size === place)?.rows.length ?? 0;
      counts.push({ ...size, op, requests });
      if (requests < LEAST_CHECKED_REQUESTS) return [];
      const own = modelGapsOf(played, (request) => classOf(request) === place);
      return rowOf(op, requests, own[op]).map((row) => ({ ...row, size }));
    });
    return [...whole, ...bySize];
  });
  return { runs, counts, doubts };
}

function doubtAbout(judgements: Judgement[]): string | null {
  const runs = judgements.flatMap((each) => each.runs);
  const wrong = runs.filter(({ mean }) => isShownWrong(mean) && errorOf(mean.ratio) > DOUBTFUL_ERROR);
  const misses = wrong.map(
    ({ op, size, bucket, mean }) =>
      `the ${size ? `${classWords(size)} ` : ''}${op}s of ${bucket} by ${formatGap(mean)}`,
  );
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
): { runs: JudgedRun[]; freshSizes: SizeCount[]; error: ModelError } {
  const judgements = [
    ...fitted.map((window) => judged(window, times, true)),
    ...fresh.map((window) => judged(window, times, false)),
  ];
  const runs = judgements.flatMap((each) => each.runs);
  const checks = runs.filter(({ isFitted }) => !isFitted);
  const meanError = maxOf([0, ...checks.map(({ mean }) => errorOf(mean.ratio)), ...underLoad.map(({ mean }) => mean)]);
  const tailError = maxOf([meanError, ...checks.map((run) => run.tailError), ...underLoad.map(({ tail }) => tail)]);
  const tailCheckedTo = nearestTailEnd(checks.filter(({ size }) => size === undefined).map((run) => run.tailCheckedTo));
  const freshSizes = judgements.slice(fitted.length).flatMap((each) => each.counts);
  return { runs, freshSizes, error: { meanError, tailError, tailCheckedTo, doubt: doubtAbout(judgements) } };
}
