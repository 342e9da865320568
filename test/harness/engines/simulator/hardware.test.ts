import { expect, test } from 'vitest';
import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { trustedRequestsOf, warmupRequestsOf } from '../../../../harness/engines/simulator/warm-up.ts';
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
  const { summaries, warnings } = simulateScenario(scenarioOf({ cluster: { stalls }, run: SHORT, ...settings }));
  expect(summaries.read.ci95 !== null).toBe(hasInterval);
  expect(warnings.some((warning) => /too short to meet enough stalls/.test(warning))).toBe(!hasInterval);
});

test('long stalls and many servers take longer to warm up', () => {
  const stalled = scenarioOf({ cluster: { stalls: { everySeconds: 1000, forSeconds: 100 } }, run: SHORT });
  expect(warmupRequestsOf(stalled)).toBeGreaterThan(100 * stalled.reads.ratePerSecond);
  expect(trustedRequestsOf(scenarioOf({ cluster: { concurrency: 1000 } }), 0.5)).toBeGreaterThan(10 * 500);
});

const HEDGED = { policy: 'hedged', hedgeAfterSeconds: 1 };
test.each([
  [{ reads: { ...HEDGED, ratePerSecond: 25, cancel: 'none' } }, [/the nodes can do/]],
  [{ reads: { ...HEDGED, ratePerSecond: 15, cancel: 'none' } }, []],
  [{ reads: { ...HEDGED, ratePerSecond: 25 } }, []],
  [{ reads: { ratePerSecond: 10 }, cluster: { clientBytesPerSecond: 60_000 } }, [/link can carry/]],
  [{ reads: { ratePerSecond: 10 }, cluster: { clientBytesPerSecond: 90_000 } }, []],
])('whether %j can collapse', (settings, expected) => {
  expect(collapseWarnings(scenarioOf(settings))).toEqual(expected.map((words) => expect.stringMatching(words)));
});

const PARETO = { kind: 'pareto', meanSeconds: 0.01, shape: 1.5 };
const lognormal = (sigma) => service({ kind: 'lognormal', meanSeconds: 0.1, sigma });
test.each([
  ['a Pareto setup', { policy: 'random', service: exponential(0.1, { setupLaw: PARETO }) }, [/can be infinite/]],
  ['spares that are stopped', { service: service(PARETO) }, []],
  ['spares that run on', { service: service(PARETO), cancel: 'none' }, [/can be infinite/]],
  ['an awaited primary', { service: service(PARETO), awaitPrimary: true }, [/can be infinite/]],
  ['a wide lognormal', { policy: 'random', service: lognormal(2) }, [/too rare/]],
  ['a wide lognormal with spares', { service: lognormal(2) }, []],
  ['a narrow lognormal', { policy: 'random', service: lognormal(0.8) }, []],
  ['an exponential', { policy: 'random' }, []],
])('the tail of %s', (_, reads, expected) => {
  expect(heavyTailWarnings(scenarioOf({ reads }))).toEqual(expected.map((words) => expect.stringMatching(words)));
});

test.each([
  ['data-first', true],
  ['fork-join', false],
])('whether the luck of a few shuffled objects matters to %s reads', (policy, matters) => {
  const settings = { storage: { placement: 'shuffled', objects: 4 }, reads: { policy, ratePerSecond: 5 } };
  const { warnings } = simulateScenario(scenarioOf({ ...settings, run: { requests: 2000 } }));
  expect(warnings.some((warning) => /one placement/.test(warning))).toBe(matters);
});
