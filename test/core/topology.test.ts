import { expect, test } from 'vitest';
import { domainsSurvived } from '../../core/codes/layout.ts';
import { Placement } from '../../core/placement.ts';
import { withStoredObjects } from '../../core/scenario-facts.ts';
import { tabulate } from '../../core/sums.ts';
import { countsByDomain } from '../../core/topology.ts';
import { canDecode } from '../support/decodable.ts';
import { scenarioOf } from '../support/scenario.ts';

const CLUSTER = { nodes: 24, hosts: 8, racks: 4 };
const SIZES = { node: 1, host: 3, rack: 6 };
const placed = (storage, cluster = CLUSTER) => scenarioOf({ storage: { placement: 'shuffled', ...storage }, cluster });

test.each([
  ['host', 6, [1, 1, 1, 1, 1, 1]],
  ['host', 11, [1, 1, 1, 1, 1, 2, 2, 2]],
  ['rack', 5, [1, 1, 1, 2]],
  ['rack', 24, [6, 6, 6, 6]],
])('no %s gets more of %i pieces than it must', (failureDomain, n, counts) => {
  for (const spread of [{}, { isBalanced: true }, { placementGroups: 50 }]) {
    const placement = new Placement(placed({ n, failureDomain, ...spread }));
    for (let object = 0; object < 300; object++) {
      const nodes = placement.nodesOf(object);
      expect(new Set(nodes).size).toBe(n);
      expect([...countsByDomain(nodes, SIZES[failureDomain]).values()].sort()).toEqual(counts);
    }
  }
});

test('objects that stand for an even spread give every node each piece equally often', () => {
  const placement = new Placement(placed({ n: 6, failureDomain: 'host', isBalanced: true }));
  for (let piece = 0; piece < 6; piece++) {
    const nodes = tabulate(48, (object) => placement.nodesOf(object)[piece]);
    expect([...countsByDomain(nodes, 1).values()]).toEqual(new Array(24).fill(2));
  }
});

test('objects fall evenly into placement groups, and lie where their group does', () => {
  const placementMap = [
    [0, 1],
    [5, 2],
    [3, 9],
  ];
  const placement = new Placement(placed({ n: 2, k: 1, placementGroups: 3, placementMap }));
  const groups = tabulate(9000, (object) => placementMap.indexOf(placement.nodesOf(object)));
  const counts = countsByDomain(groups, 1);
  expect([...counts.keys()].sort()).toEqual([0, 1, 2]);
  for (const count of counts.values()) expect(Math.abs(count - 3000)).toBeLessThan(4 * Math.sqrt(2000));
});

test('the few objects that stand for many fill every placement group alike', () => {
  const scenario = withStoredObjects(placed({ placementGroups: 100, isBalanced: true }));
  const placement = new Placement(scenario);
  const groups = tabulate(scenario.storage.objects, (object) => placement.groupOf(object));
  expect([...countsByDomain(groups, 1).values()]).toEqual(new Array(100).fill(3));
});

/** The fewest domains whose loss leaves one of many objects unreadable, less one. */
function survivedByTrial(scenario, size) {
  const { storage, cluster } = scenario;
  const placement = new Placement(scenario);
  const lists = [...new Set(tabulate(3000, (object) => placement.nodesOf(object).join()))].map((text) =>
    text.split(','),
  );
  const losses = tabulate(2 ** (cluster.nodes / size), (bits) => ({
    bits,
    count: bits.toString(2).replaceAll('0', '').length,
  }));
  const isReadable = (nodes, bits) =>
    tabulate(storage.groups, (group) => group).some((group) =>
      canDecode(storage, (piece) => ((bits >> Math.floor(nodes[group * storage.n + piece] / size)) & 1) === 0),
    );
  return (
    losses.sort((a, b) => a.count - b.count).find(({ bits }) => !lists.every((nodes) => isReadable(nodes, bits)))
      .count - 1
  );
}

test.each([
  [{ n: 6, k: 4 }],
  [{ n: 6, k: 2 }],
  [{ n: 6, k: 4, failureDomain: 'host' }],
  [{ n: 11, k: 6, failureDomain: 'host' }],
  [{ n: 11, k: 8, failureDomain: 'rack' }],
  [{ n: 6, k: 3, failureDomain: 'rack' }],
  [{ code: 'repetition', n: 6, k: 2, failureDomain: 'host' }],
  [
    {
      n: 3,
      k: 1,
      placementGroups: 2,
      placementMap: [
        [0, 3, 12],
        [6, 13, 23],
      ],
    },
  ],
  [{ n: 24, k: 15, placement: 'even' }],
  [{ n: 12, k: 8, groups: 2, placement: 'even' }],
  [{ n: 3, k: 2, groups: 8, placement: 'even' }],
])('%j survives as many hosts and racks as trying every loss shows', (storage) => {
  const scenario = placed(storage);
  for (const domain of ['host', 'rack'])
    expect(domainsSurvived(scenario, domain), domain).toBe(survivedByTrial(scenario, SIZES[domain]));
});
