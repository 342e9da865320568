import { mapValues } from '../../../../harness/base/tree.ts';
import { scenarioOf } from '../../../support/scenario.ts';

/** A live run with this many requests of each kind, all of 1 s on an idle host, and a model that differs by `changes`. */
export function checkOf(counts, changes = {}) {
  const timingsWith = (more) =>
    mapValues(counts, (count) => ({ request: { count, mean: 1, p50: 1, p90: 1, p95: 1, p99: 1, p999: 1, ...more } }));
  const point = { scenario: scenarioOf(), set: {} };
  const live = {
    point,
    scenario: point.scenario,
    timings: timingsWith({}),
    typicalTaskSeconds: {},
    insideSeconds: { all: 1 },
    meanSeconds: 1,
    host: { generator: 0, machine: 0, stolen: 0 },
  };
  return { live, modelled: timingsWith(changes) };
}
