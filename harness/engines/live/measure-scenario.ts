import type { Percentile } from '../../../core/percentiles.ts';
import { OPERATIONS, type Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, isEmulated, liveDelaySecondsOf, withStoredObjects } from '../../../core/scenario-facts.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import type {
  ByOperation,
  Caveat,
  MeasuredDetail,
  Measurement,
  PointResult,
  Score,
  SizeFigures,
  Summary,
} from '../../result/schema.ts';
import type { Launcher } from '../launchers/launcher.ts';
import { hedgeSecondsOf } from '../simulator/pilot.ts';
import { GROWTH_SCORE, growthScoreOf } from '../statistics/batches.ts';
import { stolenTimeCaveats } from './host-noise.ts';
import {
  hedgeFoundIn,
  lacksHedgeTimes,
  livePilotOf,
  needsLivePilot,
  pilotedAsLive,
  withKnownHedge,
} from './live-pilot.ts';
import { type LiveControl, type LiveRun, runLive } from './live-run.ts';
import type { RequestLog } from './request-log.ts';
import { heldUpCaveats } from './sending.ts';
import { loopCaveats, throughputOf, withTransfers, withTransfersBySize } from './transfers.ts';
import { overallMeanOf, type TwinFigures, type TwinJob, twinFiguresOf } from './twin.ts';

/** For each size class, where reads hedge at a percentile. */
export type HedgeSeconds = (number | null)[] | undefined;

/** Plain data, so that it can cross machines. */
export type Measured = { kind: Measurement; caveats: Caveat[] } & (
  | { stable: false }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      /** Only where the times are emulated. */
      twin: ByOperation<Summary> | undefined;
      /** The raw figure of each term of the objective. Absent where there were errors, or a node was lost. */
      termScores: (Score | undefined)[] | undefined;
      recovery?: PointResult['recovery'];
      sizes?: { measured: SizeFigures[]; twin: SizeFigures[] | undefined };
      hedgeSeconds?: HedgeSeconds;
      detail: MeasuredDetail;
      log: RequestLog;
    }
);

export type SteadyMeasurement = Measured & { stable: true };

const NOTABLE = { overloadTimesTwin: 1.5, lagShare: 0.05, excessShare: 0.15, cpu: 0.85, clockShare: 0.1 };

/** The simulations around a measurement. They can take many seconds, so a command gives them to other threads. */
export interface Simulations {
  pilot(scenario: Scenario, signal?: AbortSignal): Promise<HedgeSeconds>;
  playTwins(job: TwinJob, signal?: AbortSignal): Promise<TwinFigures>;
}

const ON_THIS_THREAD: Simulations = {
  pilot: async (scenario) => hedgeSecondsOf(pilotedAsLive(scenario)),
  playTwins: async (job) => twinFiguresOf(job),
};

/** Measures one point on real nodes, and then has its twins played. */
export async function measureScenario(
  given: Scenario,
  launcher: Launcher,
  control: LiveControl = {},
  simulations = ON_THIS_THREAD,
): Promise<Measured> {
  if (needsLivePilot(given)) return measureAfterPilot(given, launcher, control);
  const found = lacksHedgeTimes(given) ? await simulations.pilot(given, control.signal) : undefined;
  const scenario = withStoredObjects(withKnownHedge(given, found));
  const run = await runLive(scenario, launcher, control);
  const job = { scenario, log: run.recorder.log, roundTripSeconds: run.noise.roundTripSeconds, isSound: isSound(run) };
  const hasTwin = isEmulated(scenario) && run.ending === 'complete';
  return measuredFrom(scenario, run, hasTwin ? await simulations.playTwins(job, control.signal) : null);
}

/** No model knows a real store's percentiles, so a first run without hedging finds them. Observers see only the second. */
async function measureAfterPilot(given: Scenario, launcher: Launcher, control: LiveControl): Promise<Measured> {
  const { signal, recruit, onProgress, onWarning } = control;
  const percentile = given.reads?.hedgePercentile as Percentile;
  onWarning?.(`Measuring twice: first without hedging, to find the ${percentile} after which reads hedge.`);
  const unhedged = withStoredObjects(livePilotOf(given));
  const run = await runLive(unhedged, launcher, {
    signal,
    recruit,
    onProgress: (fraction) => onProgress?.(fraction / 2, () => []),
  });
  const pilot = measuredFrom(unhedged, run);
  if (!pilot.stable) return { ...pilot, caveats: [...pilot.caveats, ...caveat('hedge-not-found', { percentile })] };
  const { hedgeSeconds, caveats } = hedgeFoundIn(run.recorder.tally, percentile);
  const measured = await measureScenario(withKnownHedge(given, hedgeSeconds), launcher, {
    ...control,
    onProgress: (fraction, timeline) => onProgress?.((1 + fraction) / 2, timeline),
  });
  const spoiling = hasEffect(measured, 'spoilt') ? [] : pilot.caveats.filter(({ effect }) => effect === 'spoilt');
  return { ...measured, caveats: [...measured.caveats, ...caveats, ...spoiling] };
}

function isSound({ recorder, lostNodes }: LiveRun): boolean {
  return !recorder.tally.recording.hasErrors && lostNodes.length === 0;
}

export function measuredFrom(scenario: Scenario, run: LiveRun, twin: TwinFigures | null = null): Measured {
  const { recorder, noise } = run;
  const { log, tally } = recorder;
  const { recording } = tally;
  const kind = run.outside ? 'outside' : isEmulated(scenario) ? 'emulated' : 'store';
  const lost = run.lostNodes.length > 0 ? caveat('lost-node', { nodes: run.lostNodes }) : [];
  const caveats = [...run.caveats, ...stolenTimeCaveats(run.stolenShare), ...lost];
  const [mean, twinMean] = [overallMeanOf(recording), twin?.mean ?? null];
  // A backlog that rises in the twin as well is only this run's luck.
  const isGrowing =
    growthScoreOf(run.backlogs) > GROWTH_SCORE.certain &&
    (twinMean === null || Number(mean) > NOTABLE.overloadTimesTwin * twinMean);
  // Under a fault or a trace a growing backlog may be the very thing that is measured, and a timeout ends it.
  const mayGrow =
    hasFixedWindow(scenario) || (scenario.writes === null && (recording.series('read')?.timedOut ?? 0) > 0);
  if (run.ending === 'overflowed' || (isGrowing && !mayGrow)) {
    // A generator that was paused sends all that it owes at once, which can look like a growing backlog.
    if (run.generators === undefined) caveats.push(...heldUpCaveats('The generator', run));
    const mayBeHost = kind === 'emulated' || run.cpu > NOTABLE.cpu;
    caveats.push(...lagCaveats(run, mean), ...cpuCaveats(run), ...caveat('live-backlog-grows', { mayBeHost }));
    return { kind, stable: false, caveats };
  }
  if (isGrowing) caveats.push(...caveat('live-overload'));
  const { countFromSeconds, countToSeconds } = runWindowOf(scenario);
  const ofRebuild = tally.rebuild?.caveats(countToSeconds - countFromSeconds) ?? [];
  caveats.push(...ofRebuild, ...(tally.repair?.caveats() ?? []));
  // One rebuild's batches say nothing of how the next would go.
  for (const state of Object.values(tally.rebuild?.states ?? {})) state.withholdIntervals(() => true);
  if (scenario.run.timeoutSeconds === null && recording.series('all')?.timedOut)
    caveats.push(...caveat('gave-up', { seconds: runWindowOf(scenario).graceSeconds }));
  caveats.push(...hostCaveats(run, mean, twin?.delayedMean && scenario.faults.length === 0 ? twinMean : null));
  if (kind === 'emulated' || scenario.trace !== null) caveats.push(...clockCaveats(run, mean));
  for (const op of OPERATIONS) log[op].twinSeconds = twin?.latencies[op] ?? null;

  caveats.push(...loopCaveats(scenario, log));
  const summaries = withTransfers(recording.summaries(), scenario, log);
  const delayedTwinMean = twin?.delayedMean ?? null;
  const hasOverhead = mean !== null && twinMean !== null && delayedTwinMean !== null && mean > twinMean;
  return {
    kind,
    stable: true,
    summaries,
    twin: twin?.summaries,
    ...(tally.rebuild && { recovery: { measured: tally.rebuild.figures(), twin: twin?.recovery } }),
    ...(tally.sizes && {
      sizes: { measured: withTransfersBySize(tally.sizes.figures(), scenario, log), twin: twin?.sizes },
    }),
    hedgeSeconds: kind === 'outside' ? undefined : hedgeSecondsOf(scenario),
    termScores:
      run.lostNodes.length === 0 && !hasEffect({ caveats: ofRebuild }, 'unranked') && (isSound(run) || tally.rebuild)
        ? scenario.run.objective.map((term) => tally.scoreOf(term))
        : undefined,
    detail: {
      ...tally.detail(),
      throughput: throughputOf(scenario, summaries, log),
      breakdown: recorder.breakdown(),
      generatorLag: recorder.generatorLag(),
      generators: run.generators,
      twinTails: twin?.tails,
      verifiedReads: recorder.verifiedReads,
      outside: run.outside,
      timerLateness: noise.timerLateness,
      network: {
        roundTripSeconds: noise.roundTripSeconds,
        modelDelaySeconds: kind === 'emulated' ? liveDelaySecondsOf(scenario) : 0,
        delayedTwinMean,
        overheadExplained: hasOverhead ? (delayedTwinMean - twinMean) / (mean - twinMean) : null,
      },
    },
    log,
    caveats,
  };
}

function lagCaveats({ recorder, generators = [] }: LiveRun, mean: number | null): Caveat[] {
  // The others' requests thin one generator's pause out of the average, but not out of the tail.
  const senders = [
    { who: 'the generator', lag: recorder.generatorLag() },
    ...generators.map(({ name, lag }) => ({ who: `the generator "${name}"`, lag })),
  ];
  const late = senders.find(({ lag }) => mean !== null && lag !== null && lag.mean > NOTABLE.lagShare * mean);
  return late?.lag ? caveat('generator-lag', { who: late.who, mean: late.lag.mean, max: late.lag.max }) : [];
}

function cpuCaveats({ cpu: share, generators }: LiveRun): Caveat[] {
  const who = `the ${generators ? 'busiest ' : ''}generator`;
  return share > NOTABLE.cpu ? caveat('generator-cpu', { who, share }) : [];
}

function hostCaveats(run: LiveRun, mean: number | null, twinMean: number | null): Caveat[] {
  const { recorder } = run;
  const ratio = Number(mean) / (twinMean ?? Number.POSITIVE_INFINITY);
  // Sending goes first, so a generator that is busy with large objects shows little lag.
  const waitSeconds = run.overtakenSeconds / (recorder.log.read.rows + recorder.log.write.rows);
  return [
    ...(recorder.generatorLag() === null ? caveat('no-requests') : []),
    ...(recorder.trouble === null ? [] : caveat('requests-failed', { example: recorder.trouble })),
    ...lagCaveats(run, mean),
    ...cpuCaveats(run),
    ...(ratio > 1 + NOTABLE.excessShare ? caveat('far-from-twin', { ratio }) : []),
    ...(mean !== null && waitSeconds > NOTABLE.lagShare * mean
      ? caveat('generator-busy', { seconds: waitSeconds })
      : []),
  ];
}

/** Shares of a Poisson stream add up to one however they are shifted. A trace and a twin ask for these very times. */
function clockCaveats({ generators = [] }: LiveRun, mean: number | null): Caveat[] {
  const seconds = Math.max(0, ...generators.map(({ clockErrorSeconds }) => clockErrorSeconds));
  if (mean === null || generators.length < 2 || seconds <= NOTABLE.clockShare * mean) return [];
  return caveat('generator-clocks', { seconds });
}
