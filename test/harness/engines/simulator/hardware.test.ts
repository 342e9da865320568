import { expect, test } from 'vitest';
import { lengthCaveats } from '../../../../harness/engines/simulator/run-length.ts';
import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { warmupRequestsOf } from '../../../../harness/engines/simulator/warm-up.ts';
import { collapseCaveats } from '../../../../harness/engines/theory/overload.ts';
import { codesOf, paramsOf } from '../../../support/caveats.ts';
import { exponential, scenarioOf, service } from '../../../support/scenario.ts';

const SHORT = { requests: 5000 };
const PASSING_FAULT = [{ kind: 'slow', node: 0, atSeconds: 1, forSeconds: 1, factor: 1.1 }];

test.each([
  ['frequent', { everySeconds: 2, forSeconds: 0.2, together: true }, {}, true],
  ['rare and long', { everySeconds: 1000, forSeconds: 5, together: true }, {}, false],
  [
    'rare and long, in windows',
    { everySeconds: 1000, forSeconds: 5, together: true },
    { faults: PASSING_FAULT },
    false,
  ],
  ['rare and too short to matter', { everySeconds: 1000, forSeconds: 0.01, together: true }, {}, true],
  ['rare, and hidden by spares', { everySeconds: 10_000, forSeconds: 5, together: false }, {}, true],
  [
    'rare, at an awaited primary',
    { everySeconds: 10_000, forSeconds: 5, together: false },
    { reads: { ratePerSecond: 10, awaitPrimary: true } },
    false,
  ],
])('stalls that are %s', (_, stalls, settings, hasInterval) => {
  const simulated = simulateScenario(scenarioOf({ cluster: { stalls }, run: SHORT, ...settings }));
  expect(simulated.summaries.read.ci95 !== null).toBe(hasInterval);
  expect(paramsOf(simulated, 'short-simulation')).toMatchObject(
    hasInterval ? [] : [{ cause: 'to meet enough stalls' }],
  );
});

test('long stalls and many servers take longer to warm up', () => {
  const stalled = scenarioOf({ cluster: { stalls: { everySeconds: 1000, forSeconds: 100 } }, run: SHORT });
  expect(warmupRequestsOf(stalled)).toBeGreaterThan(100 * stalled.reads.ratePerSecond);
  const codesWith = (concurrency) =>
    codesOf({ caveats: lengthCaveats(scenarioOf({ cluster: { concurrency } }), 0.5, 5000) });
  expect([codesWith(1), codesWith(1000)]).toEqual([[], ['short-simulation']]);
});

const HEDGED = { policy: 'hedged', hedgeAfterSeconds: 1 };
test.each([
  [{ reads: { ...HEDGED, ratePerSecond: 25, cancel: 'none' } }, [{ isLinkFull: false }]],
  [{ reads: { ...HEDGED, ratePerSecond: 15, cancel: 'none' } }, []],
  [{ reads: { ...HEDGED, ratePerSecond: 25 } }, []],
  [{ reads: { ratePerSecond: 10 }, cluster: { clientBytesPerSecond: 60_000 } }, [{ isLinkFull: true }]],
  [{ reads: { ratePerSecond: 10 }, cluster: { clientBytesPerSecond: 90_000 } }, []],
])('whether %j can collapse', (settings, expected) => {
  expect(collapseCaveats(scenarioOf(settings))).toMatchObject(
    expected.map((params) => ({ code: 'may-collapse', params })),
  );
});

const PARETO = { kind: 'pareto', meanSeconds: 0.01, shape: 1.5 };
const lognormal = (sigma) => service({ kind: 'lognormal', meanSeconds: 0.1, sigma });
test.each([
  ['a Pareto setup', { policy: 'random', service: exponential(0.1, { setupLaw: PARETO }) }, ['infinite-mean']],
  ['spares that are stopped', { service: service(PARETO) }, []],
  ['spares that run on', { service: service(PARETO), cancel: 'none' }, ['infinite-mean']],
  ['an awaited primary', { service: service(PARETO), awaitPrimary: true }, ['infinite-mean']],
  ['a wide lognormal', { policy: 'random', service: lognormal(2) }, ['rare-tasks']],
  ['a wide lognormal with spares', { service: lognormal(2) }, []],
  ['a narrow lognormal', { policy: 'random', service: lognormal(0.8) }, []],
  ['an exponential', { policy: 'random' }, []],
])('the tail of %s', (_, reads, expected) => {
  expect(codesOf({ caveats: lengthCaveats(scenarioOf({ reads }), 0.3, 1_000_000) }).slice(0, 1)).toEqual(expected);
});

test.each([
  ['data-first', true],
  ['fork-join', false],
])('whether the luck of a few shuffled objects matters to %s reads', (policy, matters) => {
  const settings = { storage: { placement: 'shuffled', objects: 4 }, reads: { policy, ratePerSecond: 5 } };
  const simulated = simulateScenario(scenarioOf({ ...settings, run: { requests: 2000 } }));
  expect(codesOf(simulated).includes('one-placement')).toBe(matters);
});
