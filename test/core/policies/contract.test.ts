import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Coordinator } from '../../../core/coordinator/coordinator.ts';
import { policyFactsOf, READ_POLICIES } from '../../../core/policies/read-policies.ts';
import { WRITE_POLICIES } from '../../../core/policies/write-policies.ts';
import { canDecode } from '../../support/decodable.ts';
import { chiSquareScore, play } from '../../support/play.ts';
import { constant, exponential, scenarioOf, service } from '../../support/scenario.ts';

const layouts = fc.oneof(
  fc
    .record({ code: fc.constant('mds'), k: fc.integer({ min: 1, max: 4 }), spare: fc.nat(3) })
    .map(({ code, k, spare }) => ({ code, k, n: k + spare })),
  fc
    .record({ k: fc.integer({ min: 1, max: 3 }), copies: fc.integer({ min: 1, max: 3 }) })
    .map(({ k, copies }) => ({ code: 'repetition', k, n: k * copies })),
);
const spreads = fc.oneof(
  fc.record({ groups: fc.integer({ min: 1, max: 3 }) }),
  fc.record({ placement: fc.constantFrom('even', 'random'), nodes: fc.integer({ min: 1, max: 24 }) }),
);
const services = fc.constantFrom(
  exponential(0.1),
  exponential(0.1, { correlation: 0.5, setupSeconds: 0.01 }),
  constant(0.1),
  service({ kind: 'pareto', meanSeconds: 0.1, shape: 2.5 }),
);

const scenariosWith = (readPolicy, writePolicy) =>
  fc
    .record({
      seed: fc.nat(),
      layout: layouts,
      spread: spreads,
      service: services,
      priority: fc.constantFrom('none', 'read', 'write'),
      preempt: fc.boolean(),
      networkDelaySeconds: fc.constantFrom(0, 0, 0.003),
      load: fc.constantFrom('queue-length', 'work-left'),
      slack: fc.nat(3),
    })
    .map(({ seed, layout, spread: { nodes, ...spread }, service, load, slack, ...cluster }) =>
      scenarioOf({
        seed,
        storage: { ...layout, ...spread, objects: 4 },
        cluster: nodes === undefined ? cluster : { ...cluster, nodes },
        reads: {
          policy: readPolicy,
          ratePerSecond: 6,
          service,
          load,
          hedgeAfterSeconds: readPolicy === 'hedged' || seed % 2 ? 0.03 : null,
          groupSample: spread.groups ?? 1,
        },
        writes: { policy: writePolicy, ratePerSecond: 2, service, quorum: Math.max(layout.k, layout.n - slack) },
      }),
    );

/** Plays a scenario, noting each task that a node finishes and the requests in the system at every change. */
function watched(scenario) {
  const served = [];
  const times = [];
  const inSystem = { count: 0, area: 0, sinceSeconds: 0 };
  const played = play(scenario, 15, (simulation) => {
    const change = (step) => {
      inSystem.area += inSystem.count * (simulation.nowSeconds - inSystem.sinceSeconds);
      inSystem.sinceSeconds = simulation.nowSeconds;
      inSystem.count += step;
      times.push(simulation.nowSeconds);
    };
    const around = (target, method, before) => {
      const original = target[method].bind(target);
      target[method] = (...args) => {
        before(...args);
        return original(...args);
      };
    };
    around(simulation.coordinator, 'start', () => change(1));
    around(simulation, 'finished', () => change(-1));
    for (const queue of simulation.queues) {
      around(queue, 'finish', () => {
        if (!queue.inService.request.isRepair) served.push(queue.inService);
        change(0);
      });
    }
  });
  return { ...played, served, times, inSystem };
}

const pairs = Object.keys(READ_POLICIES).flatMap((read) => Object.keys(WRITE_POLICIES).map((write) => [read, write]));

describe.each(pairs)('%s reads beside %s writes', (readPolicy, writePolicy) => {
  const always = (check) =>
    fc.assert(
      fc.property(scenariosWith(readPolicy, writePolicy), (scenario) => check(watched(scenario), scenario)),
      { seed: 7, numRuns: 15 },
    );

  test('every request succeeds once, on pieces that decode, and nothing is left behind', () => {
    always(({ simulation, arrived, finished }, { storage }) => {
      expect(arrived.length).toBeGreaterThan(50);
      expect(new Set(finished.map(({ request }) => request)).size).toBe(arrived.length);
      expect(finished).toHaveLength(arrived.length);
      const isRight = ({ op, outcome, tasks, group }) => {
        const done = tasks.filter(
          (task) => task?.state === 'ok' && (op === 'write' || Math.floor(task.slot / storage.n) === group),
        );
        if (op === 'write') return outcome === 'ok' && done.length === storage.n * storage.groups;
        const has = (piece) => tasks[group * storage.n + piece]?.state === 'ok';
        return outcome === 'ok' && done.length === storage.k && canDecode(storage, has);
      };
      expect(arrived.filter((request) => !isRight(request)).map(({ op, index }) => `${op} ${index}`)).toEqual([]);
      const { view, versions } = simulation.coordinator;
      expect(
        [view.backlog, versions.size, ...view.queueLengths, ...simulation.queues.map((queue) => queue.length)].some(
          Boolean,
        ),
      ).toBe(false);
    });
  });

  test('no task is lost or served twice, time never decreases, and Little’s law holds', () => {
    always(({ arrived, finished, served, times, inSystem }) => {
      const servedOnce = new Set(served);
      expect(servedOnce.size).toBe(served.length);
      const tasks = arrived.flatMap((request) => request.tasks.filter(Boolean));
      expect(tasks.filter((task) => task.state !== 'cancelled' && !servedOnce.has(task)).length).toBe(0);
      expect(times.every((seconds, i) => i === 0 || seconds >= times[i - 1])).toBe(true);
      expect(inSystem.area).toBeCloseTo(
        finished.reduce((sum, { latency }) => sum + latency, 0),
        8,
      );
    });
  });

  test('one seed gives one result, and another seed another', () => {
    always(({ finished }, scenario) => {
      const endsOf = (requests) => requests.map(({ atSeconds }) => atSeconds).join();
      expect(endsOf(play(scenario, 15).finished)).toBe(endsOf(finished));
      expect(endsOf(play({ ...scenario, seed: scenario.seed + 1 }, 15).finished)).not.toBe(endsOf(finished));
    });
  });

  test('reads go on with as many nodes down as the code allows, and fail at once with more', () => {
    const withKilled = (nodes) =>
      play(
        scenarioOf({
          storage: { n: 5, k: 3 },
          reads: { policy: readPolicy, ratePerSecond: 10, hedgeAfterSeconds: 0.03 },
          writes: { policy: writePolicy, quorum: 3 },
          faults: nodes.map((node) => ({ kind: 'kill', node, atSeconds: 1 + node, forSeconds: null })),
        }),
        20,
      ).finished.filter(({ request }) => request.op === 'read');
    expect(new Set(withKilled([0, 3]).map(({ request }) => request.outcome))).toEqual(new Set(['ok']));
    const late = withKilled([0, 1, 3]).filter(({ request }) => request.dueSeconds > 7);
    expect(new Set(late.map(({ request, latency }) => `${request.outcome} after ${latency}`))).toEqual(
      new Set(['failed after 0']),
    );
  });
});

const rows = Object.entries(READ_POLICIES).flatMap(([policy, { keys, spares }]) => [
  [policy, spares === 'when-slow' ? 0.05 : null],
  ...('hedge' in keys ? [[policy, 0.05]] : []),
]);

test.each(rows)('%s, hedged after %s s, behaves as its row says', (policy, hedgeAfterSeconds) => {
  const facts = policyFactsOf({ policy, hedgeAfterSeconds });
  const askedUnder = (speeds) => {
    const reads = { policy, ratePerSecond: 30, hedgeAfterSeconds };
    const cluster = { ...speeds, racks: 3, delaysSeconds: [0.003, 0.002, 0.001] };
    const scenario = scenarioOf({ storage: { n: 6, k: 2 }, cluster, reads });
    const { arrived } = play(scenario, 100);
    return arrived.map(({ tasks }) => tasks.flatMap((task) => task?.node ?? []));
  };
  const [asked, skewed] = [{}, { speeds: [0.5, 1, 1, 1, 1, 4] }].map(askedUnder);
  const counts = [...new Set(asked.map((nodes) => nodes.length))].sort();
  expect([counts.join() === '2', counts.join() === '6']).toEqual([
    facts.spares === 'never',
    facts.spares === 'all-at-once',
  ]);
  expect(JSON.stringify(asked) === JSON.stringify(skewed)).toBe(facts.ignoresReplies);

  const shares = [0, 1, 2, 3, 4, 5].map((node) => skewed.filter((nodes) => nodes.includes(node)).length);
  expect(chiSquareScore(shares, Array(6).fill(skewed.length / 3)) < 4).toBe(facts.sharesEqually);
  expect(skewed.every((nodes) => nodes.join() === '0,1')).toBe(facts.keepsOrder);
  expect(skewed.every((nodes) => nodes.join() === '4,5')).toBe(facts.goesByDistance);
  // Under fresh draws, a read asks node 0 as often after one that did as after any other.
  const after = asked.filter((_, i) => asked[i - 1]?.includes(0)).map((nodes) => nodes.includes(0));
  const isFresh = Math.abs(after.filter(Boolean).length - after.length / 3) < 4 * Math.sqrt((after.length * 2) / 9);
  expect(isFresh && facts.sharesEqually).toBe(facts.splitsAtRandom);

  const oddReadsAfter = (step) => {
    const scenario = scenarioOf({ storage: { n: 6, k: 2 }, reads: { policy, hedgeAfterSeconds } });
    const coordinator = new Coordinator(scenario, Object({ get() {} }));
    const reads = Array.from({ length: 100 / step }, (_, i) => coordinator.request('read', step * (i + 1) - 1, 0, 0));
    for (const read of reads) coordinator.start(read, 0);
    return reads.filter(({ index }) => index % 2).map(({ tasks }) => tasks.map((task) => task?.node));
  };
  expect(JSON.stringify(oddReadsAfter(1)) === JSON.stringify(oddReadsAfter(2))).toBe(facts.ignoresOtherReads);
});
