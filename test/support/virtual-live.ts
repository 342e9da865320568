// A stand-in for real nodes on the virtual clock, whose costs are known.

import { RandomStream } from '../../core/random.ts';
import { planned } from '../../core/run-plan.ts';
import { liveDelaySecondsOf, withStoredObjects } from '../../core/scenario-facts.ts';
import { runWindowOf } from '../../core/workload/run-window.ts';
import { assess } from '../../harness/engines/live/long-run/assess.ts';
import { emptyLog, logArrival, logEnd } from '../../harness/engines/live/request-log.ts';
import { playTwin } from '../../harness/engines/live/twin.ts';
import { simulationOf } from '../../harness/engines/simulator/simulated-faults.ts';
import { batchAt } from '../../harness/engines/statistics/batches.ts';
import { scoreIn } from '../../harness/engines/statistics/score.ts';
import { Tally } from '../../harness/engines/statistics/tally.ts';
import { withMeasurement } from '../../harness/studies/sweep/add-figures.ts';
import { predictedPoint } from '../../harness/studies/sweep/point-result.ts';

/** The "real" system: `taskSeconds` more for each task, and `delaySeconds` for each message, or a calibrated delay if that is more. */
export const realSystemOf = (scenario, { taskSeconds = 0, delaySeconds = 0 }) =>
  planned(scenario, {
    taskCostSeconds: taskSeconds,
    networkDelaySeconds: Math.max(delaySeconds, liveDelaySecondsOf(scenario)),
  });

/** What `measureScenario` would give. Each request also gets an exponential time with a mean of `jitterSeconds`. */
export function measureVirtually(given, costs = {}) {
  const scenario = withStoredObjects(given);
  const { countFromSeconds, countToSeconds, loadToSeconds } = runWindowOf(scenario);
  const isCounted = ({ dueSeconds }) => dueSeconds >= countFromSeconds && dueSeconds < countToSeconds;
  const jitter = new RandomStream(scenario.seed, 'test/jitter');
  const log = emptyLog();
  const tally = new Tally(scenario, { exactValues: true, timeline: true });
  const simulation = simulationOf(realSystemOf(scenario, costs), {
    arrived: (request) => isCounted(request) && logArrival(log[request.op], request.index),
    finished(request) {
      if (!isCounted(request)) return;
      const { op, index, outcome, dueSeconds } = request;
      const endedSeconds = simulation.nowSeconds - (costs.jitterSeconds ?? 0) * Math.log(jitter.uniform(index, 0));
      logEnd(log[op], { request, outcome, endedSeconds });
      tally.add(request, outcome, endedSeconds - dueSeconds, batchAt(scenario.run, dueSeconds));
    },
  });
  simulation.loadToSeconds = loadToSeconds;
  simulation.run();
  const twin = playTwin(scenario, log);
  for (const op of ['read', 'write']) log[op].twinSeconds = twin.latencies[op];
  const { recording } = tally;
  const isSound = !recording.hasErrors;
  return {
    kind: 'emulated',
    stable: true,
    summaries: recording.summaries(),
    twin: twin.recording.summaries(),
    ...(tally.sizes && { sizes: { measured: tally.sizes.figures(), twin: twin.sizes.figures() } }),
    termScores: isSound ? scenario.run.objective.map((term) => scoreIn(recording, term)) : undefined,
    detail: { ...tally.detail(), breakdown: {}, verifiedReads: 0 },
    log,
    caveats: [],
  };
}

/** The point that `kofn run` would give, without its simulation. */
export function runVirtually(scenario, costs = {}) {
  const measured = measureVirtually(scenario, costs);
  const assessment = assess(scenario, [{ scenario, log: measured.log }], measured.termScores !== undefined);
  return withMeasurement(predictedPoint({ set: {}, scenario }), scenario, measured, assessment);
}
