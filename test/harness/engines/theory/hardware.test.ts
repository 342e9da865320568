import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runSteady } from '../../../../harness/engines/simulator/steady-run.ts';
import { capacityOf } from '../../../../harness/engines/theory/capacity.ts';
import { overloadCaveats } from '../../../../harness/engines/theory/overload.ts';
import { predictScenario } from '../../../../harness/engines/theory/predict.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { constant, exponential, scenarioOf, service } from '../../../support/scenario.ts';

const references = JSON.parse(readFileSync('test/fixtures/reference/hardware.json', 'utf8'));
const figuresOf = (settings) => predictScenario(scenarioOf(settings)).predicted;
const reading = (policy, extra = {}) => ({ policy, ratePerSecond: 1, service: exponential(1), ...extra });
const STALLS = { everySeconds: 3, forSeconds: 1, together: false };
const TOGETHER = { ...STALLS, together: true };
const SEEK = { kind: 'exponential', meanSeconds: 0.5 };
/** Carries one whole object a second. */
const LINK = { clientBytesPerSecond: 4096 };
const COPIES = { n: 3, k: 1 };

describe.each(references)('$id', ({ experiment, simulated, exactMean }) => {
  test('has a capacity above its rate, and formulas that agree with the reference', async () => {
    const { scenario } = (await loadExperiment(experiment)).points[0];
    expect(capacityOf(scenario).load).toBeGreaterThan(0.05);
    expect(capacityOf(scenario).load).toBeLessThan(1);
    const { predicted } = predictScenario(scenario);
    for (const { model, op, kind, mean } of predicted) {
      const { mean: expected, halfWidth } = simulated[op];
      if (kind === 'exact' || kind === 'lower') expect(mean, model).toBeLessThan(expected + 2 * halfWidth);
      if (kind === 'exact' || kind === 'upper') expect(mean, model).toBeGreaterThan(expected - 2 * halfWidth);
    }
    if (exactMean === undefined) return;
    const exact = predicted.find(({ kind, op }) => kind === 'exact' && op === 'read');
    expect(Math.abs(exact.mean / exactMean - 1)).toBeLessThan(1e-6);
  });
});

test.each([
  ['concurrency', { cluster: { concurrency: 4 }, reads: reading('fork-join') }, 24, true],
  ['stalls', { cluster: { stalls: STALLS }, reads: reading('random') }, 4.5, true],
  [
    'lockstep, stalling together',
    { cluster: { stalls: TOGETHER }, reads: reading('fork-join', { service: constant(1) }) },
    2.25,
    true,
  ],
  [
    'lockstep, stalling apart',
    { cluster: { stalls: STALLS }, reads: reading('fork-join', { service: constant(1) }) },
    3,
    false,
  ],
  ['padding to twice the size', { storage: { k: 4, stripeUnitBytes: 2048 }, reads: reading('random') }, 3, true],
  ['a bandwidth', { reads: reading('random', { service: exponential(1, { bytesPerSecond: 2048 }) }) }, 2, true],
  ['a drawn setup', { reads: reading('random', { service: exponential(1.5, { setupLaw: SEEK }) }) }, 2, true],
  [
    'the least of two sums of draws',
    { storage: COPIES, reads: reading('fork-join', { service: exponential(1, { setupLaw: SEEK }) }) },
    2,
    false,
  ],
  ['cancel: none', { reads: reading('fork-join', { cancel: 'none' }) }, 3, true],
  [
    'cancel: none under a delay',
    { cluster: { networkDelaySeconds: 1 }, reads: reading('fork-join', { cancel: 'none' }) },
    3,
    true,
  ],
  ['cancel: none on one node', { cluster: { nodes: 1 }, reads: reading('fork-join', { cancel: 'none' }) }, 0.5, true],
  ['cancel: queued', { reads: reading('fork-join', { cancel: 'queued' }) }, 6, false],
  [
    'one uncancelled spare',
    { reads: reading('hedged', { cancel: 'none', hedgeAfterSeconds: 0, hedgeWith: 1 }) },
    4.5,
    true,
  ],
  ['a later uncancelled spare', { reads: reading('hedged', { cancel: 'none', hedgeAfterSeconds: 1 }) }, 6, false],
  ['a primary', { reads: reading('fork-join', { awaitPrimary: true }) }, 3, true],
  [
    'a fast primary',
    { cluster: { speeds: [9, 1, 1, 1, 1, 1] }, reads: reading('random', { awaitPrimary: true }) },
    7.5,
    true,
  ],
  [
    'shuffled primaries',
    { storage: { placement: 'shuffled', isBalanced: true }, reads: reading('random', { awaitPrimary: true }) },
    6,
    true,
  ],
  [
    'data-first, beside slow parity',
    { cluster: { speeds: [1, 1, 1, 0.1, 0.1, 0.1] }, reads: reading('data-first') },
    3,
    true,
  ],
  [
    'data-first under repetition',
    { storage: { code: 'repetition' }, cluster: { speeds: [2, 1, 2, 1, 2, 1] }, reads: reading('data-first') },
    6,
    true,
  ],
  [
    'data-first, shuffled',
    { storage: { placement: 'shuffled', isBalanced: true }, reads: reading('data-first') },
    6,
    true,
  ],
  [
    'data-first on one object',
    { storage: { placement: 'shuffled', objects: 1 }, reads: reading('data-first') },
    3,
    true,
  ],
  [
    'data-first on uncounted objects',
    { storage: { placement: 'shuffled', objects: 1e6 }, reads: reading('data-first') },
    6,
    false,
  ],
  ['fork-join, shuffled', { storage: { placement: 'shuffled', objects: 1e6 }, reads: reading('fork-join') }, 6, true],
  ['the link', { cluster: LINK, reads: reading('random') }, 1, true],
  ['the link, with late pieces', { cluster: LINK, reads: reading('fork-join', { cancel: 'none' }) }, 0.5, true],
  [
    'the link, with late pieces dropped',
    { cluster: LINK, reads: reading('fork-join', { cancel: 'none', latePieces: 'dropped' }) },
    1,
    false,
  ],
  [
    'a fast link, which still delays cancellation',
    { cluster: { clientBytesPerSecond: 1e5 }, reads: reading('fork-join') },
    6,
    false,
  ],
])('capacity with %s', (_, settings, ratePerSecond, exact) => {
  expect(capacityOf(scenarioOf(settings))).toMatchObject({ ratePerSecond: expect.closeTo(ratePerSecond, 9), exact });
});

const BY_LINK = expect.stringContaining('link is the limit');
test.each([
  ['cancelled tasks', {}, {}, 'bounded-by-timeout', { isLinkFull: false }],
  ['uncancelled tasks', {}, { cancel: 'none' }, 'over-capacity', {}],
  ['uncancelled pieces', { ...LINK, concurrency: 9 }, { cancel: 'none' }, 'over-capacity', { cause: BY_LINK }],
  ['the link', LINK, {}, 'bounded-by-timeout', { cause: BY_LINK, isLinkFull: true }],
])('what a timeout does for an overload of %s', (_, cluster, extra, code, params) => {
  const reads = reading('random', { ratePerSecond: 7, ...extra });
  expect(overloadCaveats(scenarioOf({ cluster, reads, run: { timeoutSeconds: 5 } }))).toMatchObject([
    { code, effect: code === 'over-capacity' ? 'unstable' : 'note', params },
  ]);
});

test.each([
  ['data-first is a (k,k) code', { reads: reading('data-first') }, { storage: { n: 3 }, reads: reading('fork-join') }],
  ['shuffling changes nothing for fork-join', { storage: { placement: 'shuffled' } }, {}],
  [
    'padding slows the nodes',
    { storage: { k: 4, stripeUnitBytes: 2048 }, reads: reading('fork-join') },
    { storage: { k: 4 }, reads: reading('fork-join', { service: exponential(2) }) },
  ],
  [
    'without spares nothing is cancelled or awaited',
    { storage: { k: 6 }, reads: { cancel: 'none', awaitPrimary: true } },
    { storage: { k: 6 } },
  ],
  [
    'a read of one copy that awaits its primary reads only that',
    { storage: COPIES, reads: reading('fork-join', { ratePerSecond: 0.5, awaitPrimary: true }) },
    { storage: { n: 1, k: 1 }, reads: reading('random', { ratePerSecond: 0.5 }) },
  ],
  [
    'a lone read needs one server on a node',
    { cluster: { concurrency: 2 }, reads: { arrivals: 'isolated', ratePerSecond: 0 } },
    { reads: { arrivals: 'isolated', ratePerSecond: 0 } },
  ],
])('%s', (_, settings, equivalent) => {
  expect(figuresOf(settings).length).toBeGreaterThan(0);
  expect(figuresOf(settings)).toEqual(figuresOf(equivalent));
});

test('a seek and a bandwidth are a shifted exponential time', () => {
  const boundOf = (time) =>
    figuresOf({ reads: reading('fork-join', { service: time }) }).find(({ model }) => model === 'split-merge-upper')
      .mean;
  expect(boundOf(constant(0, { setupLaw: SEEK, bytesPerSecond: 4096 }))).toBeCloseTo(
    boundOf(service({ kind: 'shifted-exponential', meanSeconds: 2.5, shiftSeconds: 1 })),
    12,
  );
});

test.each([
  [{ cluster: { stalls: STALLS } }, ['lower'], /never stall/],
  [{ cluster: { clientBytesPerSecond: 1e5 } }, ['lower'], /unlimited link/],
  [{ reads: reading('fork-join', { cancel: 'queued' }) }, ['lower'], /cancelled, even in service/],
  [{ reads: reading('fork-join', { awaitPrimary: true }) }, ['lower'], /wait for their primary/],
  [{ cluster: { concurrency: 2 } }, [], /one task at a time/],
  [{ storage: { code: 'repetition', placement: 'shuffled' } }, [], /not shuffled/],
  [{ reads: reading('fork-join', { service: exponential(1, { bytesPerSecond: 1e5 }) }) }, ['upper'], /a bandwidth/],
])('%j leaves fork-join the kinds %j', (settings, kinds, reason) => {
  const { predicted, withheld } = predictScenario(scenarioOf({ reads: reading('fork-join'), ...settings }));
  expect([...new Set(predicted.map(({ kind }) => kind))]).toEqual(kinds);
  expect(withheld.find(({ model }) => model === 'tandem-approximation').reason).toMatch(reason);
});

const HALF = { ratePerSecond: 0.5 };
test.each([
  ['erlang-c', { storage: COPIES, cluster: { concurrency: 2 }, reads: reading('fork-join', { ratePerSecond: 3 }) }],
  [
    'erlang-c',
    {
      storage: { ...COPIES, objects: 5 },
      cluster: { nodes: 4, concurrency: 2, speeds: [1, 2, 1, 3] },
      reads: reading('data-first', { ratePerSecond: 2 }),
    },
  ],
  ['queue-then-link', { storage: COPIES, cluster: { ...LINK, concurrency: 2 }, reads: reading('random', HALF) }],
  [
    'stalled-queue',
    {
      storage: COPIES,
      cluster: { stalls: TOGETHER },
      reads: reading('fork-join', { service: exponential(0.5, { bytesPerSecond: 2e4 }) }),
    },
  ],
  [
    'stalled-queue',
    {
      storage: { n: 1, k: 1 },
      cluster: { stalls: STALLS },
      reads: reading('random', { service: constant(0.1) }),
      writes: { ratePerSecond: 0.3, service: exponential(0.3) },
    },
  ],
  [
    'single-queue',
    {
      cluster: { nodes: 1 },
      reads: reading('random', { ratePerSecond: 0.2, service: exponential(1, { setupLaw: SEEK }) }),
    },
  ],
  [
    'uncancelled-pair',
    {
      storage: { n: 2, k: 1, groups: 2 },
      cluster: { networkDelaySeconds: 0.2 },
      reads: reading('fork-join', { cancel: 'none' }),
    },
  ],
])('%s is exact beyond the textbook case: %#', (name, settings) => {
  const scenario = scenarioOf({ ...settings, run: { requests: 30_000 } });
  const summaries = runSteady(scenario, 1000, { backlogCeiling: 1e4, onProgress() {} }).tally.recording.summaries();
  const formulas = predictScenario(scenario).predicted.filter(({ model, kind }) => model === name && kind === 'exact');
  expect(formulas.length).toBeGreaterThan(0);
  for (const { op, mean, p90 } of formulas) {
    const observed = summaries[op];
    // Two half-widths are about four standard errors.
    const margin = observed.ci95[1] - observed.ci95[0];
    expect(margin).toBeLessThan(0.1 * mean);
    expect(Math.abs(observed.mean - mean)).toBeLessThan(margin);
    const [low, high] = observed.percentileCi95.p90;
    if (p90) expect(Math.abs(observed.p90 - p90)).toBeLessThan(high - low);
  }
});
