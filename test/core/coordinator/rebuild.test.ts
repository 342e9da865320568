// Rebuilds and hosts' links, on cases small enough to work out by hand.
import { describe, expect, test } from 'vitest';
import { Placement } from '../../../core/placement.ts';
import { play, readsAt } from '../../support/play.ts';
import { constant, scenarioOf } from '../../support/scenario.ts';

const rounded = (seconds) => Number(seconds.toFixed(9));
const lose = (node, atSeconds = 0) => ({ kind: 'lose', node, atSeconds, forSeconds: null });
const writesAt = (dueSeconds) => ({ ...readsAt(dueSeconds), isWrite: new Uint8Array(dueSeconds.length).fill(1) });
const RECOVERY = {
  afterSeconds: 0,
  onto: 'others',
  groupsPerNode: 1,
  objectsAtOnce: 1,
  pauseSeconds: 0,
  priority: 'equal',
};

/** A piece has 1,000 bytes, and takes 1 s to read and 2 s to write. Node 0 is lost at once. */
function played({ map, k = 1, objects = 6, recovery, cluster, writes, prepare, ...rest }) {
  const scenario = scenarioOf({
    storage: { n: map[0].length, k, objects, objectBytes: 1000 * k, placementMap: map, placementGroups: map.length },
    cluster: { nodes: 6, hosts: 6, recovery: { ...RECOVERY, ...recovery }, ...cluster },
    reads: { service: constant(k), policy: 'data-first' },
    writes: { service: constant(2 * k), ...writes },
    trace: readsAt([]),
    faults: [lose(0)],
    run: { warmupSeconds: 0 },
    ...rest,
  });
  const { simulation, finished } = play(scenario, 1000, prepare);
  const { coordinator } = simulation;
  const placement = new Placement(scenario);
  const log = coordinator.rebuilder?.log();
  return {
    ...log,
    coordinator,
    stored: log?.storedAtSeconds.map(rounded),
    latencies: finished.toSorted((a, b) => a.request.index - b.request.index).map(({ latency }) => rounded(latency)),
    sizes: map.map((_, id) => [...Array(objects).keys()].filter((key) => placement.groupOf(key) === id).length),
  };
}

describe('one group of six objects', () => {
  test.each([
    ['reads and writes each in turn', {}, [3, 6, 9, 12, 15, 18]],
    ['starts after its wait', { afterSeconds: 10 }, [13, 16, 19, 22, 25, 28]],
    ['keeps the target busy with two at once', { objectsAtOnce: 2 }, [3, 5, 7, 9, 11, 13]],
    ['pauses before each object', { pauseSeconds: 0.5 }, [3.5, 7, 10.5, 14, 17.5, 21]],
    ['keeps its starts a pause apart', { objectsAtOnce: 6, pauseSeconds: 5 }, [8, 13, 18, 23, 28, 33]],
    ['takes as long onto a spare', { onto: 'spare' }, [3, 6, 9, 12, 15, 18]],
  ])('%s', (_, recovery, expected) => {
    const { stored, endSeconds, bytesRead, missingPieces } = played({ map: [[0, 1, 2]], k: 2, recovery });
    expect([stored, endSeconds, bytesRead, missingPieces]).toEqual([expected, expected.at(-1), 12_000, 0]);
  });

  test('is read once for two targets', () => {
    const { endSeconds, bytesRead, stored } = played({ map: [[0, 1, 2, 3]], k: 2, faults: [lose(0), lose(1)] });
    expect([endSeconds, bytesRead, stored.length]).toEqual([18, 12_000, 12]);
  });

  test('keeps what was sent to its target when its last copy is lost', () => {
    // Two objects are there, and the third is being written.
    expect(played({ map: [[0, 1]], faults: [lose(0), lose(1, 7.5)] })).toMatchObject({
      lostObjects: 3,
      missingPieces: 0,
    });
  });

  test('has nowhere to go among as many nodes as pieces', () => {
    expect(played({ map: [[0, 1]], cluster: { nodes: 2, hosts: 2 } })).toMatchObject({ stored: [], missingPieces: 6 });
  });

  test('starts again where its target comes back empty', () => {
    const faults = [lose(0), { kind: 'kill', node: 2, atSeconds: 6.5, forSeconds: 3.5 }];
    const { stored } = played({ map: [[0, 1]], recovery: { targetMap: [[2, 1]] }, faults });
    expect(stored).toEqual([3, 6, 13, 16, 19, 22, 25, 28]);
  });

  test('is not over while its spare has yet to come up', () => {
    const ends = [];
    const prepare = (simulation) => {
      const { coordinator } = simulation;
      const nodeUp = coordinator.nodeUp.bind(coordinator);
      coordinator.nodeUp = (node) =>
        simulation.schedule(5, () => {
          ends.push(coordinator.rebuilder.endSeconds);
          nodeUp(node, 5);
        });
    };
    ends.push(played({ map: [[0, 1]], recovery: { onto: 'spare' }, prepare }).endSeconds);
    expect(ends).toEqual([Infinity, 23]);
  });
});

describe('two groups, on nodes that serve many tasks at once', () => {
  const under = (map, targetMap, recovery) =>
    played({ map, objects: 12, cluster: { concurrency: 8 }, recovery: { targetMap, ...recovery } });

  test.each([
    [
      'nothing',
      [
        [0, 1],
        [0, 2],
      ],
      [
        [3, 1],
        [4, 2],
      ],
      false,
    ],
    [
      'their leader',
      [
        [0, 1],
        [0, 1],
      ],
      [
        [3, 1],
        [4, 1],
      ],
      true,
    ],
    [
      'their target',
      [
        [0, 1],
        [0, 2],
      ],
      [
        [3, 1],
        [3, 2],
      ],
      true,
    ],
  ])('that share %s', (_, map, targetMap, takeTurns) => {
    const { endSeconds, sizes } = under(map, targetMap);
    expect(Math.min(...sizes)).toBeGreaterThan(0);
    expect(endSeconds).toBe(3 * (takeTurns ? 12 : Math.max(...sizes)));
    expect(under(map, targetMap, { groupsPerNode: 2 }).endSeconds).toBe(3 * Math.max(...sizes));
  });

  test("share their leader's pause", () => {
    const { stored } = under(
      [
        [0, 1],
        [0, 1],
      ],
      [
        [3, 1],
        [4, 1],
      ],
      { groupsPerNode: 2, objectsAtOnce: 12, pauseSeconds: 4 },
    );
    expect(stored).toEqual(Array.from({ length: 12 }, (_, object) => 4 * (object + 1) + 3));
  });
});

test.each([
  ['equal', {}, 6.5],
  ['low', {}, 1.5],
  ['equal', { priority: 'read' }, 1.5],
  ['equal', { priority: 'write' }, 6.5],
  ['low', { priority: 'read', preempt: true }, 1],
])('behind six reads of a rebuild at %s priority, under %j, a client waits %f s', (priority, cluster, latency) => {
  const recovery = { priority, objectsAtOnce: 6 };
  expect(played({ map: [[0, 1]], recovery, cluster, trace: readsAt([0.5]) }).latencies).toEqual([latency]);
});

describe("a host's link, which a piece takes 4 s to cross,", () => {
  const cluster = { hosts: 3, hostBytesPerSecond: 250 };
  const healthy = (map, rest) => played({ map, k: 2, cluster, faults: [], ...rest }).latencies;

  test('carries the pieces that its nodes have read in turn', () => {
    expect(healthy([[0, 2]], { trace: readsAt([0]) })).toEqual([5]);
    expect(healthy([[0, 1]], { trace: readsAt([0]) })).toEqual([9]);
  });

  test.each([
    ['parallel', [0, 2], 6],
    ['parallel', [0, 1], 10],
    ['primary-secondary', [0, 2], 12],
    ['primary-secondary', [0, 2, 3], 16],
  ])('carries a %s write to nodes %j before it is stored', (policy, nodes, latency) => {
    expect(healthy([nodes], { trace: writesAt([0]), writes: { policy } })).toEqual([latency]);
  });

  test('has a queue each way', () => {
    const trace = { ...readsAt([0, 0]), isWrite: Uint8Array.of(1, 0) };
    expect(healthy([[0, 2]], { trace, writes: { policy: 'parallel' } }).sort()).toEqual([5, 6]);
  });

  test("carries a rebuild's pieces out and in, and the client's link carries none", () => {
    const { stored, coordinator } = played({
      map: [[0, 2]],
      objects: 2,
      cluster: { ...cluster, clientBytesPerSecond: 10 },
    });
    expect([stored, coordinator.linkSeconds]).toEqual([[11, 22], 0]);
  });
});
