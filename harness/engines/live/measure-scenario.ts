import { OPERATIONS, type Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, isEmulated, withStoredObjects } from '../../../core/scenario-facts.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { formatNumber, formatSeconds } from '../../base/format.ts';
import type { ByOperation, MeasuredDetail, Score, Summary } from '../../result/schema.ts';
import type { Launcher } from '../launchers/launcher.ts';
import { GROWTH_SCORE, growthScoreOf } from '../statistics/batches.ts';
import { scoreIn } from '../statistics/score.ts';
import { stolenTimeWarnings } from './host-noise.ts';
import { type LiveControl, type LiveRun, runLive } from './live-run.ts';
import type { RequestLog } from './request-log.ts';
import { heldUpWarnings } from './sending.ts';
import { overallMeanOf, type TwinFigures, type TwinJob, twinFiguresOf } from './twin.ts';

/** Plain data, so that it can cross machines. */
export type Measured =
  | { stable: false; hasLostNode?: boolean; isOutside?: boolean; warnings: string[] }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      /** Absent where a real store or an outside system decides the service time. */
      twin: ByOperation<Summary> | undefined;
      /** Mean live − twin. Absent without a twin, or where either had errors, which leave only survivors to compare. */
      excess: ByOperation<Score> | undefined;
      /** The raw figure of each term of the objective. Absent where there were errors, or a node was lost. */
      termScores: (Score | undefined)[] | undefined;
      /** Outside the fault schedule. */
      hasLostNode?: boolean;
      detail: MeasuredDetail;
      log: RequestLog;
      warnings: string[];
    };

export type SteadyMeasurement = Measured & { stable: true };

const NOTABLE = { overloadTimesTwin: 1.5, lagShare: 0.05, excessShare: 0.15, cpu: 0.85, clockShare: 0.1 };

/** Measures one point on real nodes, and then has its twins played, which for millions of requests takes many seconds. */
export async function measureScenario(
  given: Scenario,
  launcher: Launcher,
  control: LiveControl = {},
  playTwins: (job: TwinJob) => TwinFigures | Promise<TwinFigures> = twinFiguresOf,
): Promise<Measured> {
  const scenario = withStoredObjects(given);
  const run = await runLive(scenario, launcher, control);
  const job = { scenario, log: run.recorder.log, roundTripSeconds: run.noise.roundTripSeconds, isSound: isSound(run) };
  return measuredFrom(scenario, run, isEmulated(scenario) && run.ending === 'complete' ? await playTwins(job) : null);
}

function isSound({ recorder, lostNodes }: LiveRun): boolean {
  return !recorder.tally.recording.hasErrors && lostNodes.length === 0;
}

export function measuredFrom(scenario: Scenario, run: LiveRun, twin: TwinFigures | null = null): Measured {
  const { recorder, noise } = run;
  const { log, tally } = recorder;
  const { recording } = tally;
  const hasTwin = isEmulated(scenario) && run.outside === undefined;
  const hasLostNode = run.lostNodes.length > 0;
  const runWarnings = [...run.warnings, ...stolenTimeWarnings(run.stolenShare), ...lostNodeWarnings(run)];
  const [mean, twinMean] = [overallMeanOf(recording), twin?.mean ?? null];
  // A backlog that rises in the twin as well is only this run's luck.
  const isGrowing =
    growthScoreOf(run.backlogs) > GROWTH_SCORE.certain &&
    (twinMean === null || Number(mean) > NOTABLE.overloadTimesTwin * twinMean);
  // Under a fault or a trace a growing backlog may be the very thing that is measured, and a timeout ends it.
  const mayGrow =
    hasFixedWindow(scenario) || (scenario.writes === null && (recording.series('read')?.timedOut ?? 0) > 0);
  if (run.ending === 'overflowed' || (isGrowing && !mayGrow)) {
    const cause = hasTwin || run.cpu > NOTABLE.cpu ? ' This host, not the model, may be the limit.' : '';
    // A generator that was paused sends all that it owes at once, which can look like a growing backlog.
    if (run.generators === undefined) runWarnings.push(...heldUpWarnings('The generator', run));
    runWarnings.push(...lagWarnings(run, mean));
    return {
      stable: false,
      hasLostNode,
      isOutside: run.outside !== undefined,
      warnings: [...runWarnings, `Unstable: the live backlog kept growing.${cause}`],
    };
  }
  for (const op of OPERATIONS) log[op].twinSeconds = twin?.latencies[op] ?? null;

  const delayedTwinMean = twin?.comparison?.delayedMean ?? null;
  const hasOverhead = mean !== null && twinMean !== null && delayedTwinMean !== null && mean > twinMean;
  return {
    stable: true,
    summaries: recording.summaries(),
    twin: twin?.summaries,
    excess: twin?.comparison?.excess,
    termScores: isSound(run) ? scenario.run.objective.map((term) => scoreIn(recording, term)) : undefined,
    hasLostNode,
    detail: {
      ...tally.detail(),
      breakdown: recorder.breakdown(),
      generatorLag: recorder.generatorLag(),
      generators: run.generators,
      twinTails: twin?.tails,
      verifiedReads: recorder.verifiedReads,
      outside: run.outside,
      timerLateness: noise.timerLateness,
      network: {
        roundTripSeconds: noise.roundTripSeconds,
        delayedTwinMean,
        overheadExplained: hasOverhead ? (delayedTwinMean - twinMean) / (mean - twinMean) : null,
      },
    },
    log,
    warnings: [
      ...runWarnings,
      ...(isGrowing
        ? ['Overloaded: the live backlog grew throughout the run. The figures hold only for a run of this length.']
        : []),
      ...(scenario.run.timeoutSeconds === null && recording.series('all')?.timedOut
        ? [
            `No request ended for ${formatSeconds(runWindowOf(scenario).graceSeconds)}, so those still out were given up on, and count as timed out.`,
          ]
        : []),
      ...warningsOn(run, mean, twin?.comparison && scenario.faults.length === 0 ? twinMean : null),
      ...busyWarnings(run, mean),
      ...(hasTwin || scenario.trace !== null ? clockWarnings(run, mean) : []),
    ],
  };
}

function lagWarnings({ recorder, generators = [] }: LiveRun, mean: number | null): string[] {
  // The others' requests thin one generator's pause out of the average, but not out of the tail.
  const senders = [
    { who: 'the generator', lag: recorder.generatorLag() },
    ...generators.map(({ name, lag }) => ({ who: `the generator "${name}"`, lag })),
  ];
  const late = senders.find(({ lag }) => mean !== null && lag !== null && lag.mean > NOTABLE.lagShare * mean);
  if (!late?.lag) return [];
  return [
    `The host limited this run: ${late.who} sent requests ${formatSeconds(late.lag.mean)} late on average, and up to ${formatSeconds(late.lag.max)}. That is counted in the latency.`,
  ];
}

function warningsOn(run: LiveRun, mean: number | null, twinMean: number | null): string[] {
  const { recorder, cpu, generators } = run;
  const warnings: string[] = [];
  if (recorder.generatorLag() === null) warnings.push('No request was due in the counted time. Raise run.duration.');
  if (recorder.trouble !== null) warnings.push(`Requests failed, for instance at ${recorder.trouble}.`);
  warnings.push(...lagWarnings(run, mean));
  if (cpu > NOTABLE.cpu) {
    warnings.push(
      `The host may have limited this run: the ${generators ? 'busiest ' : ''}generator used ${formatNumber(100 * cpu)}% of a core.`,
    );
  }
  if (mean !== null && twinMean !== null && mean > (1 + NOTABLE.excessShare) * twinMean) {
    warnings.push(
      `The measured mean is ${formatNumber(mean / twinMean)} times its twin's, so the host and network account for much of it, not the model.`,
    );
  }
  return warnings;
}

/** Sending goes first, so a generator that is busy with large objects shows little lag. */
function busyWarnings({ recorder: { log }, overtakenSeconds }: LiveRun, mean: number | null): string[] {
  const waitSeconds = overtakenSeconds / (log.read.rows + log.write.rows);
  if (mean === null || !(waitSeconds > NOTABLE.lagShare * mean)) return [];
  return [
    `The host limited this run: replies waited while the generator dealt with others, which added up to about ${formatSeconds(waitSeconds)} to the mean.`,
  ];
}

/** Shares of a Poisson stream add up to one however they are shifted. A trace and a twin ask for these very times. */
function clockWarnings({ generators = [] }: LiveRun, mean: number | null): string[] {
  const errorSeconds = Math.max(0, ...generators.map(({ clockErrorSeconds }) => clockErrorSeconds));
  if (mean === null || generators.length < 2 || errorSeconds <= NOTABLE.clockShare * mean) return [];
  return [
    `The generators' clocks were matched only to within ${formatSeconds(errorSeconds)}. Each latency is right, but requests may not have met as they do in a twin or a trace.`,
  ];
}

function lostNodeWarnings({ lostNodes }: LiveRun): string[] {
  if (lostNodes.length === 0) return [];
  return [
    `Outside the fault schedule, node ${lostNodes.join(' and node ')} went down. This is not the cluster that was asked for, so the point has no estimate and cannot be the optimum.`,
  ];
}
