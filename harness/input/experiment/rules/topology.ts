// Hosts, racks and placement groups, and whether the layout can be placed on them.
import { losesNode } from '../../../../core/faults.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { maxOf } from '../../../../core/sums.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { valueAt } from '../../../base/tree.ts';
import { parseBytes } from '../../../base/units.ts';
import type { Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';
import { mostPiecesOf, NODE_KEYS, nodesOf } from './layout.ts';

const DRAWING_KEYS = ['storage.failureDomain', 'storage.placementGroups', 'storage.placementMap'];

function checkDomains(spec: Spec, report: Report): void {
  const { hosts, racks, delays, hostBandwidth = 'unlimited' } = spec.cluster;
  const { failureDomain = 'node' } = spec.storage;
  const nodes = nodesOf(spec);
  if (hosts !== undefined && nodes % hosts !== 0)
    report(
      'cluster.hosts',
      NODE_KEYS,
      mismatch(`a divisor of cluster.nodes (${nodes})`, hosts, 'Every host has as many nodes.'),
    );
  const [key, count] = hosts === undefined ? ['nodes', nodes] : ['hosts', hosts];
  if (delays !== undefined && (delays.length === 0 || (racks ?? delays.length) !== delays.length))
    report(
      'cluster.delays',
      ['cluster.racks'],
      mismatch(`one time for each of the ${racks ?? ''} racks`.replace('  ', ' '), delays.length),
    );
  else if (delays !== undefined && count % delays.length !== 0)
    report(
      'cluster.delays',
      [...NODE_KEYS, 'cluster.hosts'],
      `the ${count} ${key} do not divide evenly among ${delays.length} racks. Set cluster.${key} to a multiple of ${delays.length}.`,
    );
  else if (racks !== undefined && count % racks !== 0)
    report(
      'cluster.racks',
      [...NODE_KEYS, 'cluster.hosts'],
      mismatch(`a divisor of cluster.${key} (${count})`, racks, `Every rack has as many ${key}.`),
    );
  if (failureDomain !== 'node' && spec.cluster[`${failureDomain}s`] === undefined)
    report(
      'storage.failureDomain',
      [`cluster.${failureDomain}s`],
      `${failureDomain} needs cluster.${failureDomain}s. Say how many there are.`,
    );
  if (hostBandwidth !== 'unlimited' && hosts === undefined)
    report('cluster.hostBandwidth', ['cluster.hosts'], 'this needs cluster.hosts. Say how many there are.');
}

function checkDrawing(spec: Spec, report: Report): void {
  const n = mostPiecesOf(spec.storage);
  const { groups, placement, failureDomain = 'node', placementMap } = spec.storage;
  const given = DRAWING_KEYS.filter((key) => ![undefined, 'node'].includes(valueAt(spec, key.split('.')) as string));
  for (const key of groups > 1 ? given : [])
    report(
      key,
      ['storage.groups'],
      'not allowed with more than one of storage.groups, each of which has n nodes of its own.',
    );
  if (placement === 'random' && (failureDomain !== 'node' || placementMap !== undefined))
    report(
      'storage.placement',
      DRAWING_KEYS,
      mismatch('even or shuffled', placement, 'Random placement follows no map and no failure domain.'),
    );
  if (failureDomain !== 'node' && placement === 'even' && nodesOf(spec) < n)
    report(
      'cluster.nodes',
      [...NODE_KEYS, 'storage.failureDomain'],
      mismatch(
        `at least storage.n (${n}) under a failure domain`,
        nodesOf(spec),
        'Each piece needs a node of its own.',
      ),
    );
  if (spec.cluster.recovery?.targetMap !== undefined && placementMap === undefined)
    report(
      'cluster.recovery.targetMap',
      ['storage.placementMap'],
      'this needs storage.placementMap, the map before the loss.',
    );
}

function checkAmounts({ storage: { data, objects, objectSize }, trace }: Spec, report: Report): void {
  if (data === undefined) return;
  if (objects !== undefined) report('storage.data', ['storage.objects'], 'give this or storage.objects, and not both.');
  if (trace) report('storage.data', ['trace'], 'not allowed with a trace, which gives the objects. Remove it.');
  if (parseBytes(String(objectSize)) === 0)
    report('storage.data', ['storage.objectSize'], 'empty objects hold no data. Give storage.objects.');
}

export function checkTopology(spec: Spec, report: Report): void {
  checkDomains(spec, report);
  checkDrawing(spec, report);
  checkAmounts(spec, report);
}

export function checkMaps(spec: Spec, { storage, cluster, faults }: Scenario, report: Report): void {
  const [before, after] = [storage.placementMap, cluster.recovery?.targetMap];
  if (before === undefined) return;
  const maps = { 'storage.placementMap': before, 'cluster.recovery.targetMap': after ?? [] };
  for (const [key, map] of Object.entries(maps)) {
    const last = maxOf([0, ...map.map(maxOf)]);
    if (last >= cluster.nodes)
      report(key, NODE_KEYS, `it names node ${last}, and cluster.nodes is ${cluster.nodes}. Nodes are counted from 0.`);
  }
  const { placementGroups = before.length } = spec.storage;
  if (placementGroups !== before.length)
    report(
      'storage.placementGroups',
      ['storage.placementMap'],
      mismatch(`the map's ${before.length}`, placementGroups, 'Leave it out.'),
    );
  if (after === undefined) return;
  if (after.length !== before.length)
    report(
      'cluster.recovery.targetMap',
      ['storage.placementMap'],
      `it has ${after.length} groups, and storage.placementMap has ${before.length}.`,
    );
  const named = new Set(after.flat());
  const lost = faults.find((fault) => losesNode(fault) && named.has(fault.node));
  if (lost && cluster.recovery?.onto === 'others')
    report(
      'cluster.recovery.targetMap',
      ['faults'],
      `it still names node ${lost.node}, which is lost. Give the map after that loss, or rebuild onto a spare.`,
    );
}
