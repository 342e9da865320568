import { afterAll, expect, test, vi } from 'vitest';
import { arrivalsOf } from '../../core/workload/arrivals.ts';
import { LocalLauncher } from '../../harness/engines/launchers/local-launcher.ts';
import { noiseCaveats } from '../../harness/engines/live/host-noise.ts';
import { measureScenario } from '../../harness/engines/live/measure-scenario.ts';
import { ClusterTarget } from '../../services/load/cluster-target.ts';
import { ObjectContents } from '../../services/load/object-contents.ts';
import { codesOf, paramsOf } from '../support/caveats.ts';
import { constant, exponential, scenarioOf, service } from '../support/scenario.ts';

const launcher = new LocalLauncher();
afterAll(() => launcher.close());

const SHORT = { warmupSeconds: 0.2, durationSeconds: 1 };
const quick = (options) =>
  scenarioOf({ storage: { n: 3, k: 2 }, reads: { service: exponential(0.004) }, run: SHORT, ...options });

async function measure(scenario, onRequest = (_exchange) => {}) {
  const exchanges = [];
  const measured = await measureScenario(scenario, launcher, {
    onRequest(exchange) {
      exchanges.push(exchange);
      onRequest(exchange);
    },
  });
  return { ...measured, exchanges };
}

function dueTimesOf(scenario, fromSeconds, toSeconds) {
  const times = [];
  for (const arrivals = arrivalsOf(scenario); arrivals.dueSeconds < toSeconds; arrivals.advance()) {
    if (arrivals.dueSeconds >= fromSeconds) times.push(arrivals.dueSeconds);
  }
  return times;
}
const dueTimesIn = (exchanges) => exchanges.map(({ request }) => request.dueSeconds).sort((a, b) => a - b);

test('a blocked generator still sends every overdue request, shows the delay, and sends none early', async () => {
  const scenario = quick({
    storage: { n: 1, k: 1 },
    reads: { ratePerSecond: 500, service: constant(0.0001) },
    run: { warmupSeconds: 0.2, durationSeconds: 2 },
  });
  let blockedAtSeconds = null;
  const { exchanges, detail } = await measure(scenario, ({ endedSeconds }) => {
    if (blockedAtSeconds !== null) return;
    blockedAtSeconds = endedSeconds;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  });
  expect(dueTimesIn(exchanges)).toEqual(dueTimesOf(scenario, 0.2, 2.2));
  expect(exchanges.filter(({ request, beganSeconds }) => beganSeconds < request.dueSeconds)).toHaveLength(0);
  const overdue = exchanges.filter(
    ({ request }) => request.dueSeconds > blockedAtSeconds && request.dueSeconds < blockedAtSeconds + 0.2,
  );
  expect(overdue.length).toBeGreaterThan(50);
  expect(overdue.filter(({ beganSeconds }) => beganSeconds < blockedAtSeconds + 0.2)).toHaveLength(0);
  expect(detail.generatorLag.max).toBeGreaterThanOrEqual(blockedAtSeconds + 0.2 - dueTimesIn(overdue)[0]);
});

test('warm-up comes before the duration, with one unbroken stream of arrivals across the boundary', async () => {
  const scenario = quick({
    reads: { ratePerSecond: 50, service: exponential(0.004) },
    run: { warmupSeconds: 5, durationSeconds: 1 },
  });
  const { exchanges, summaries, log } = await measure(scenario);
  expect(dueTimesIn(exchanges)).toEqual(dueTimesOf(scenario, 5, 6));
  expect(log.read.firstIndex).toBe(dueTimesOf(scenario, 0, 5).length);
  expect(summaries.read).toMatchObject({ sent: exchanges.length, count: exchanges.length });
});

test('requests that all time out are counted so, and have no latency and no score', async () => {
  const scenario = quick({
    storage: { n: 1, k: 1 },
    reads: { ratePerSecond: 15, service: constant(0.05) },
    run: { ...SHORT, timeoutSeconds: 0.01 },
  });
  const { summaries, twin, termScores } = await measure(scenario);
  const sent = dueTimesOf(scenario, 0.2, 1.2).length;
  for (const { read } of [summaries, twin])
    expect(read).toMatchObject({ sent, count: 0, timedOut: sent, mean: null, p99: null, max: null });
  expect(termScores).toBeUndefined();
});

test.each([
  ['fork-join', 'primary-secondary', { code: 'mds', n: 4, k: 2 }, {}],
  ['least-loaded', 'parallel', { code: 'mds', n: 3, k: 2, objects: 1_000_000 }, { nodes: 12, processes: 3 }],
  ['random', 'primary-secondary', { code: 'repetition', n: 2, k: 1, groups: 2 }, { priority: 'write', preempt: true }],
  ['round-robin', 'primary-secondary', { code: 'repetition', n: 6, k: 2, placement: 'random' }, { nodes: 3 }],
  ['hedged', 'parallel', { code: 'mds', n: 4, k: 2, objectBytes: 0 }, { priority: 'read' }],
])('%s reads and %s writes run live, with every read verified', async (readPolicy, writePolicy, storage, cluster) => {
  const scenario = quick({
    storage: { objects: 3, ...storage },
    cluster,
    reads: {
      policy: readPolicy,
      ratePerSecond: 40,
      service: exponential(0.01),
      hedgeAfterSeconds: readPolicy === 'hedged' ? 0.004 : null,
    },
    writes: { policy: writePolicy, ratePerSecond: 20, service: exponential(0.01) },
  });
  const { summaries, twin, detail, exchanges } = await measure(scenario);
  const sent = dueTimesOf(scenario, 0.2, 1.2).length;
  for (const { all } of [summaries, twin]) expect(all).toMatchObject({ sent, count: sent });
  expect(detail.verifiedReads).toBe(dueTimesOf({ ...scenario, writes: null }, 0.2, 1.2).length);
  // The network's part is what the others leave over, so one that is counted twice or too long makes it negative.
  const leftOver = exchanges.map(
    (each) => each.endedSeconds - each.beganSeconds - each.queueSeconds - each.serviceSeconds - each.codingSeconds,
  );
  expect(Math.min(...leftOver)).toBeGreaterThan(0);
});

test('a twin has the very service times of its live run: no isolated read is quicker, and not all are slow', async () => {
  const scenario = quick({
    storage: { n: 2, k: 2 },
    reads: { arrivals: 'isolated', ratePerSecond: 0, service: exponential(0.06) },
  });
  const { exchanges, log, detail, twin } = await measure(scenario);
  expect(exchanges.length).toBeGreaterThan(0);
  exchanges.forEach(({ request, endedSeconds }, row) => {
    expect(log.read.twinSeconds[row]).toBeCloseTo(Math.max(...request.tasks.map((task) => task.remainingSeconds)), 9);
    expect(endedSeconds - request.dueSeconds).toBeGreaterThan(log.read.twinSeconds[row]);
  });
  expect(detail.breakdown.read.service).toBeLessThanOrEqual(twin.read.mean + 1e-6);
  // A busy host delays some reads, but only a node that holds its tasks too long delays every one.
  const timesTwin = exchanges.map(
    ({ request, endedSeconds }, row) => (endedSeconds - request.dueSeconds) / log.read.twinSeconds[row],
  );
  expect(Math.min(...timesTwin)).toBeLessThan(1.25);
});

test('a real store has no twin', async () => {
  const real = { ratePerSecond: 20, service: service({ kind: 'none' }) };
  const { summaries, twin, termScores } = await measure(
    quick({ cluster: { store: 'disk' }, storage: { n: 3, k: 2, objects: 4 }, reads: real, writes: real }),
  );
  expect(summaries.all.count).toBe(summaries.all.sent);
  expect(twin).toBeUndefined();
  expect(termScores[0].value).toBe(summaries.all.mean);
});

test('a read that returns other bytes than were written voids the run', async () => {
  const running = measure(quick({}), () =>
    vi.spyOn(ObjectContents.prototype, 'of').mockReturnValue(Buffer.alloc(4096)),
  );
  await expect(running).rejects.toThrow(/A read of object-\d+ did not return what was written/);
  vi.restoreAllMocks();
});

test('tasks that are short beside the host’s noise get a warning with a time scale', () => {
  const noise = { roundTripSeconds: 0.0003, timerLateness: { mean: 0.00005, p99: 0.001 } };
  const withTasksOf = (seconds) => noiseCaveats(quick({ reads: { service: exponential(2 * seconds) } }), noise);
  expect(withTasksOf(0.001)).toMatchObject([
    { code: 'short-tasks', params: { taskSeconds: expect.closeTo(0.001, 6), scale: 10 } },
  ]);
  expect(withTasksOf(0.01)).toEqual([]);
});

test('a node that dies outside the schedule is reported, and the point gets no score though every read succeeds', async () => {
  const [, victim] = await launcher.hosts(2);
  const { summaries, caveats, termScores, detail } = await measure(quick({ cluster: { processes: 2 } }), () =>
    victim.kill(),
  );
  expect(summaries.read.count).toBe(summaries.read.sent);
  expect(paramsOf({ caveats }, 'lost-node')).toEqual([{ nodes: [1] }]);
  expect(termScores).toBeUndefined();
  expect([detail.price, detail.nodeUtilisation]).toEqual([null, []]);
});

test('a read counts as verified only once its bytes have been compared', async () => {
  vi.spyOn(ClusterTarget.prototype, 'verify').mockReturnValue(null);
  const expectOthers = () => vi.spyOn(ObjectContents.prototype, 'of').mockReturnValue(Buffer.alloc(4096));
  const { summaries, detail } = await measure(quick({}), expectOthers).finally(() => vi.restoreAllMocks());
  expect(summaries.read.count).toBeGreaterThan(1);
  // Other bytes are expected only once the first read has ended.
  expect(detail.verifiedReads).toBe(1);
});

test('a write that lingers is counted as waiting, and not as network time', async () => {
  const writes = { ratePerSecond: 10, policy: 'parallel', quorum: 1, lingerSeconds: 0.05, service: constant(0.001) };
  const cluster = { speeds: [1, 0.001], concurrency: 100 };
  const { detail } = await measure(quick({ storage: { n: 2, k: 1 }, cluster, reads: null, writes }));
  expect(detail.breakdown.write.queue).toBeGreaterThanOrEqual(0.05);
});

test('a generator that sends on time while replies wait for it says so', async () => {
  const scenario = quick({
    storage: { n: 1, k: 1, objects: 1, objectBytes: 2 ** 23 },
    reads: { ratePerSecond: 5, service: constant(0.0001) },
    run: { warmupSeconds: 0, durationSeconds: 3 },
  });
  // Each of a comparison's 16 steps takes 5 ms, so the generator is busy for 40% of the run.
  const slowly = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  const { compare } = Buffer.prototype;
  vi.spyOn(Buffer.prototype, 'compare').mockImplementation(function (...words) {
    slowly();
    return compare.apply(this, words);
  });
  const measured = await measure(scenario).finally(() => vi.restoreAllMocks());
  expect(codesOf(measured)).toContain('generator-busy');
});
