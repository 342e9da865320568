// Each term of real hardware, on cases small enough to work out by hand.
import { describe, expect, test } from 'vitest';
import { StallSchedule } from '../../../core/node/stall-schedule.ts';
import { Placement } from '../../../core/placement.ts';
import { READ_POLICIES } from '../../../core/policies/read-policies.ts';
import { chiSquareScore, play, readsAt } from '../../support/play.ts';
import { constant, exponential, scenarioOf } from '../../support/scenario.ts';

const rounded = (seconds) => Number(seconds.toFixed(9));

/** Tasks take 1 s at speed 1, and a piece has 1,000 bytes. */
function played(dueSeconds, { storage, cluster, reads, service, ...rest }) {
  const k = storage.k;
  const scenario = scenarioOf({
    storage: { objectBytes: 1000 * k, ...storage },
    cluster,
    reads: { service: constant(k, service), ...reads },
    trace: readsAt(dueSeconds),
    ...rest,
  });
  const result = play(scenario, 1000);
  const byDue = result.finished.toSorted((a, b) => a.request.index - b.request.index);
  return { ...result, latencies: byDue.map(({ latency }) => rounded(latency)) };
}

test('a node serves as many tasks at once as its concurrency, each at full speed', () => {
  const { latencies, simulation } = played([0, 0, 0, 0.5], { storage: { n: 1, k: 1 }, cluster: { concurrency: 2 } });
  expect(latencies).toEqual([1, 1, 2, 1.5]);
  expect(simulation.queues[0].busySecondsAt(2)).toBe(2);
});

test('nodes that share cores slow each other only while too many are at work', () => {
  const cluster = { sharedConcurrency: 1.5, speeds: [1, 1, 0.5] };
  // Three tasks go at half speed for 2 s, and the longest then has 1 s of work left.
  expect(played([0], { storage: { n: 3, k: 3 }, cluster }).latencies).toEqual([3]);
  expect(played([0], { storage: { n: 3, k: 1 }, cluster }).latencies).toEqual([2]);
  expect(played([0], { storage: { n: 3, k: 1 }, cluster, reads: { policy: 'data-first' } }).latencies).toEqual([1]);
});

test('work-left looks at when a node with several servers would start a task', () => {
  const cluster = { concurrency: 2, speeds: [1, 0.1] };
  const reads = { policy: 'least-loaded', load: 'work-left' };
  // Four tasks fill the four servers. The next two wait for the quick node.
  const { latencies } = played([0, 0, 0, 0, 0, 0], { storage: { n: 2, k: 1 }, cluster, reads });
  expect(latencies.toSorted((a, b) => a - b)).toEqual([1, 1, 2, 2, 10, 10]);
});

describe('three reads at once, of which a node four times slower holds a copy', () => {
  const under = (reads) =>
    played([0, 0, 0], { storage: { n: 2, k: 1 }, cluster: { speeds: [1, 0.25] }, reads }).simulation;

  test.each([
    [{ cancel: 'all' }, 3, 3, 3],
    [{ cancel: 'queued' }, 4, 4, 3],
    [{ cancel: 'queued', latePieces: 'dropped' }, 4, 3, 3],
    [{ cancel: 'none' }, 12, 6, 0],
    [{ cancel: 'none', latePieces: 'dropped' }, 12, 3, 0],
  ])('under %j it wastes %f s, and %i pieces move', (reads, wastedSeconds, piecesMoved, cancelledTasks) => {
    const { queues, coordinator } = under(reads);
    expect(queues[1].cancelledSeconds).toBe(wastedSeconds);
    expect(coordinator.view.totals).toEqual({ tasks: 6, piecesMoved, cancelledTasks });
    expect(coordinator.view.backlog).toBe(0);
  });
});

test('tasks that cannot be cancelled stay in the backlog, until their node dies', () => {
  const scenario = scenarioOf({
    storage: { n: 2, k: 1 },
    cluster: { speeds: [1, 0.01] },
    reads: { service: constant(1), cancel: 'none' },
    trace: readsAt([0, 1, 2]),
    faults: [{ kind: 'kill', node: 1, atSeconds: 8, forSeconds: null }],
  });
  const backlogs = [];
  play(scenario, 100, (simulation) => {
    for (const seconds of [9, 11])
      simulation.schedule(seconds, () => backlogs.push(simulation.coordinator.view.backlog));
  });
  expect(backlogs).toEqual([3, 0]);
});

test('a piece that nobody needs still holds up the link', () => {
  const settings = { storage: { n: 2, k: 1 }, cluster: { clientBytesPerSecond: 500 } };
  // Both pieces of the first read join at 1 s, and cross by 3 and 5 s.
  expect(played([0, 1], settings).latencies).toEqual([3, 6]);
});

test('a bandwidth and padding go by the bytes of a piece, and the setup by neither', () => {
  const service = { bytesPerSecond: 500, setupSeconds: 0.25, setupLaw: { kind: 'constant', meanSeconds: 0.5 } };
  const of = (storage, cluster) => played([0], { storage: { n: 2, k: 2, ...storage }, cluster, service }).latencies;
  expect(of({})).toEqual([0.75 + 3]);
  expect(of({ stripeUnitBytes: 800 })).toEqual([rounded(0.75 + 3 * 1.6)]);
  const padded = played([0], { storage: { n: 2, k: 2, stripeUnitBytes: 800 } });
  expect(padded.simulation.coordinator.view.totals.piecesMoved).toBe(2 * 1.6);
  expect(of({}, { speeds: [2, 2] })).toEqual([0.75 + 1.5]);
});

describe('awaitPrimary', () => {
  const slowPrimary = { storage: { n: 4, k: 2 }, cluster: { speeds: [0.2, 1, 0.5, 0.25] } };

  test.each(Object.keys(READ_POLICIES))('%s asks piece 0 and waits for it', (policy) => {
    const reads = { policy, awaitPrimary: true, hedgeAfterSeconds: policy === 'hedged' ? 0.1 : null };
    const { latencies, arrived } = played([0, 10, 20, 30, 40, 50], { ...slowPrimary, reads });
    expect(latencies).toEqual([5, 5, 5, 5, 5, 5]);
    const asked = arrived.map(({ tasks }) => tasks.filter(Boolean).length);
    expect(new Set(asked)).toEqual(new Set([READ_POLICIES[policy].spares === 'never' ? 2 : 4]));
  });

  test('piece 0 counts among the k', () => {
    const cluster = { speeds: [1, 0.5, 0.25, 0.2] };
    expect(played([0], { ...slowPrimary, cluster, reads: { awaitPrimary: true } }).latencies).toEqual([2]);
  });

  test('under repetition, another copy of its fragment does not stand in for it', () => {
    const storage = { code: 'repetition', n: 4, k: 2 };
    const { latencies, arrived } = played([0], { ...slowPrimary, storage, reads: { awaitPrimary: true } });
    expect(latencies).toEqual([5]);
    expect(arrived[0].tasks.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok', 'cancelled']);
  });

  test.each([
    [3, [3, 2]],
    [1.5, [2, 2]],
  ])('when the primary dies at %f s, the next holder takes its place', (atSeconds, expected) => {
    const faults = [{ kind: 'kill', node: 0, atSeconds, forSeconds: null }];
    const settings = { ...slowPrimary, reads: { awaitPrimary: true }, faults, run: { warmupSeconds: 0 } };
    expect(played([0, 10], settings).latencies).toEqual(expected);
  });
});

test('data-first asks the first k holders that are up', () => {
  const faults = [{ kind: 'kill', node: 1, atSeconds: 3, forSeconds: null }];
  const { arrived } = played([0, 10], { storage: { n: 5, k: 3 }, reads: { policy: 'data-first' }, faults });
  expect(arrived.map(({ tasks }) => tasks.flatMap((task) => task?.slot ?? []))).toEqual([
    [0, 1, 2],
    [0, 2, 3],
  ]);
});

test('shuffled placement gives every order of the nodes equally often', () => {
  const placement = new Placement(scenarioOf({ storage: { n: 3, placement: 'shuffled' } }));
  const counts = new Map();
  for (let object = 0; object < 6000; object++) {
    const order = placement.nodesOf(object).join('');
    counts.set(order, (counts.get(order) ?? 0) + 1);
  }
  expect([...counts.keys()].sort()).toEqual(['012', '021', '102', '120', '201', '210']);
  expect(chiSquareScore([...counts.values()], Array(6).fill(1000))).toBeLessThan(4);
});

describe('stalls', () => {
  const stalls = { everySeconds: 100, forSeconds: 7, together: false };
  const firstStallSeconds = new StallSchedule(stalls, 1, 0).edgeSeconds;

  test('a task in service resumes afterwards, and one that comes meanwhile waits', () => {
    const dueSeconds = [firstStallSeconds - 0.25, firstStallSeconds + 3];
    expect(played(dueSeconds, { storage: { n: 1, k: 1 }, cluster: { stalls } }).latencies).toEqual([8, 5.75]);
  });

  test('a stall and a slow fault do not undo each other', () => {
    const faults = [{ kind: 'slow', node: 0, factor: 2, atSeconds: firstStallSeconds + 1, forSeconds: 50 }];
    const settings = { storage: { n: 1, k: 1 }, cluster: { stalls }, faults, run: { warmupSeconds: 0 } };
    expect(played([firstStallSeconds - 0.25], settings).latencies).toEqual([0.25 + 7 + 1.5]);
  });

  test('nodes share their moments only when they stall together', () => {
    const edgesOf = (together) =>
      new Set([0, 1, 2].map((node) => new StallSchedule({ ...stalls, together }, 1, node).edgeSeconds));
    expect([edgesOf(false).size, edgesOf(true).size]).toEqual([3, 1]);
  });
});

test.each(Object.keys(READ_POLICIES))('with every term at once and faults, %s leaves nothing behind', (policy) => {
  for (const cancel of ['all', 'queued', 'none']) {
    const { simulation, arrived, finished } = play(
      scenarioOf({
        storage: { n: 5, k: 2, placement: 'shuffled' },
        cluster: {
          concurrency: 3,
          priority: 'write',
          preempt: true,
          networkDelaySeconds: 0.002,
          clientBytesPerSecond: 1e6,
          stalls: { everySeconds: 0.5, forSeconds: 0.1, together: false },
        },
        reads: { policy, cancel, awaitPrimary: true, hedgeAfterSeconds: 0.03, service: exponential(0.15) },
        writes: { ratePerSecond: 5, quorum: 3 },
        faults: [
          { kind: 'kill', node: 0, atSeconds: 1, forSeconds: 1 },
          { kind: 'pause', node: 1, atSeconds: 5, forSeconds: 0.5 },
        ],
      }),
      10,
    );
    expect(finished.filter(({ request }) => request.op === 'read' && request.outcome !== 'ok')).toEqual([]);
    expect(finished.length).toBe(arrived.length);
    const { view } = simulation.coordinator;
    expect([view.backlog, ...view.queueLengths, ...simulation.queues.map(({ length }) => length)].some(Boolean)).toBe(
      false,
    );
  }
});

test.each([
  [0, 0, 2],
  [0.5, 0, 2.5],
  [5, 0, 4],
  [0, 3, 5],
  [0.5, 3, 5.5],
  [5, 3, 7],
  [0, 20, 22],
])(
  'a write that lingers %s s after its quorum, and commits for %s s, ends after %s s',
  (lingerSeconds, commitDelaySeconds, latency) => {
    const scenario = scenarioOf({
      storage: { n: 3, k: 1 },
      cluster: { speeds: [1, 0.5, 0.25] },
      writes: { policy: 'parallel', quorum: 2, lingerSeconds, commitDelaySeconds, service: constant(1) },
      trace: { ...readsAt([0, 10]), isWrite: Uint8Array.of(1, 1) },
    });
    expect(play(scenario, 1000).finished.map((write) => rounded(write.latency))).toEqual([latency, latency]);
  },
);
