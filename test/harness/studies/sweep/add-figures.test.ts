import { expect, test } from 'vitest';
import { Placement } from '../../../../core/placement.ts';
import { lengthCaveats } from '../../../../harness/engines/simulator/run-length.ts';
import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { chooseBest } from '../../../../harness/result/ranking.ts';
import { withMeasurement, withSimulation } from '../../../../harness/studies/sweep/add-figures.ts';
import { predictedPoint } from '../../../../harness/studies/sweep/point-result.ts';
import { codesOf } from '../../../support/caveats.ts';
import { readsAt } from '../../../support/play.ts';
import { constant, scenarioOf, service } from '../../../support/scenario.ts';
import { runVirtually } from '../../../support/virtual-live.ts';

const UNCONSTRAINED = { maxStorageCost: null, maxNodes: null, minFailuresSurvived: null, latency: [] };

function afterMeasuring(measured) {
  const scenario = scenarioOf({ run: { requests: 2000 } });
  const simulated = simulateScenario(scenario);
  const point = withSimulation(predictedPoint({ set: { seed: 1 }, scenario }), simulated);
  return withMeasurement(point, scenario, measured, null);
}

test('a point that overloads only the live system can still be the optimum of theory and simulation', () => {
  const point = afterMeasuring({ kind: 'emulated', stable: false, caveats: [] });
  const choices = ['predicted', 'simulated', 'measured'].map((source) =>
    chooseBest([point], UNCONSTRAINED, source, scenarioOf({}).run.objective),
  );
  expect([point.stable, ...choices.map((choice) => choice?.set)]).toEqual([false, { seed: 1 }, { seed: 1 }, undefined]);
});

test('a clean live run is not ranked by its raw mean where the longer simulation had errors', () => {
  const withTimeout = (timeoutSeconds) =>
    runVirtually(scenarioOf({ run: { requests: 20_000, durationSeconds: 2, timeoutSeconds } }));
  expect(withTimeout(null).scores.measured).toBeDefined();
  const point = withTimeout(0.25);
  expect(point.measured.all.timedOut).toBe(0);
  expect([point.scores.measured, point.estimate]).toEqual([undefined, undefined]);
});

test.each([
  [1.8, { policy: 'random' }, ['infinite-mean']],
  [3.6, { policy: 'random' }, ['power-tail']],
  [4.5, { policy: 'random' }, []],
  [1.8, { policy: 'fork-join' }, []],
  [1.8, { policy: 'random', arrivals: 'isolated' }, ['power-tail']],
])('a Pareto shape of %s under %o warns of %j', (shape, reads, expected) => {
  const pareto = service({ kind: 'pareto', meanSeconds: 0.1, shape });
  const caveats = lengthCaveats(scenarioOf({ reads: { ...reads, service: pareto } }), 0.3, 1_000_000);
  expect(codesOf({ caveats }).slice(0, 1)).toEqual(expected);
});

test('every repeat of a trace keeps the placement of the live run', () => {
  const options = {
    storage: { n: 1, k: 1 },
    cluster: { nodes: 9 },
    reads: { service: constant(0.1) },
    trace: readsAt([0, 1]),
  };
  const scenario = scenarioOf({ ...options, run: { warmupSeconds: 0, durationSeconds: 2, requests: 80 } });
  const busyNodes = simulateScenario(scenario).detail.nodeUtilisation.flatMap((share, node) =>
    share > 0 ? [node] : [],
  );
  expect(busyNodes).toEqual(new Placement(scenario).nodesOf(0));
});

test('work-left warns of faults that it cannot see', () => {
  const reads = { policy: 'least-loaded', load: 'work-left' };
  const codesWith = (faults) => codesOf(predictedPoint({ set: {}, scenario: scenarioOf({ reads, faults }) }));
  expect(codesWith([])).toEqual([]);
  expect(codesWith([{ kind: 'slow', node: 0, atSeconds: 1, forSeconds: 1, factor: 4 }])).toEqual(['work-left-misled']);
});
