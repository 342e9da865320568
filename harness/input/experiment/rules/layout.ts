import { pieceSetsOf } from '../../../../core/codes/codes.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { READ_POLICIES } from '../../../../core/policies/read-policies.ts';
import { slotsOf } from '../../../../core/scenario-facts.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { eitherOf } from '../../../base/text.ts';
import { type Tree, valueAt, withValue } from '../../../base/tree.ts';
import type { Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';
import { type LayoutSpec, layoutOfSize } from './sizes.ts';

const CODE_KEYS = ['storage.n', 'storage.k', 'storage.m', 'storage.code'];
export const NODE_KEYS = ['cluster.nodes', 'storage.n', 'storage.m', 'storage.groups', 'storage.sizes'];

export function nodesOf({ cluster, storage }: Spec): number {
  return cluster.nodes ?? storage.groups * mostPiecesOf(storage);
}

/** Of the widest layout that an object has. */
export function mostPiecesOf(storage: Spec['storage']): number {
  return Math.max(1, ...(storage.sizes?.map((size) => layoutOfSize(storage, size).n) ?? [storage.n]));
}

/** `storage.m` gives n. Where k or m is no number, its own check says so. */
export function withPiecesFromParity(tree: Tree): Tree {
  const [n, k, m] = ['n', 'k', 'm'].map((key) => valueAt(tree, ['storage', key]));
  if (n !== undefined || m === undefined) return tree;
  const countOf = (typed: unknown, least: number): number =>
    Number.isInteger(Number(typed)) ? Math.max(least, Number(typed)) : least;
  return withValue(tree, ['storage', 'n'], countOf(k, 1) + countOf(m, 0));
}

/** `section` is where the layout's keys stand. */
function checkCode(section: string, { code, n, k, m }: LayoutSpec, report: Report): void {
  const [codeKey, nKey, kKey, mKey] = ['code', 'n', 'k', 'm'].map((key) => `${section}.${key}`);
  if (m !== undefined && n !== k + m) {
    report(mKey, [nKey, kKey], mismatch(`${nKey} − ${kKey} (${n - k})`, m, 'Give n or m, and not both.'));
  } else if (k > n) {
    report(
      kKey,
      [nKey],
      mismatch(`at most ${nKey} (${n})`, k, 'n counts all pieces, data and parity: lower k or raise n.'),
    );
  } else if (!Number.isInteger(pieceSetsOf({ code, n, k }).size)) {
    const divisors = Array.from({ length: n }, (_, i) => i + 1).filter((divisor) => n % divisor === 0);
    report(
      kKey,
      [nKey, kKey, mKey, codeKey],
      mismatch(`a divisor of ${nKey} (${n}) under ${code}`, k, `Use ${eitherOf(divisors)}.`),
    );
  }
}

function checkNodes(spec: Spec, report: Report): void {
  const { groups, placement } = spec.storage;
  const n = mostPiecesOf(spec.storage);
  const { speeds, processes } = spec.cluster;
  const nodes = nodesOf(spec);
  if (groups > 1 && placement !== 'even') {
    report(
      'storage.placement',
      ['storage.groups'],
      mismatch('even with more than one group', placement, 'Each group has n nodes of its own.'),
    );
  }
  if (groups > 1 && nodes !== slotsOf(spec.storage)) {
    report(
      'cluster.nodes',
      NODE_KEYS,
      mismatch(`n × groups (${slotsOf(spec.storage)}) with more than one group`, nodes, 'Leave it out.'),
    );
  }
  if (placement === 'shuffled' && nodes < n) {
    report(
      'cluster.nodes',
      [...NODE_KEYS, 'storage.placement'],
      mismatch(`at least storage.n (${n}) under shuffled placement`, nodes, 'Each piece needs a node of its own.'),
    );
  }
  if (speeds && speeds.length !== nodes) {
    report(
      'cluster.speeds',
      NODE_KEYS,
      mismatch(`one speed for each of the ${nodes} nodes`, speeds.length, 'A normal node has speed 1.'),
    );
  }
  if (processes !== 'auto' && processes > nodes) {
    report(
      'cluster.processes',
      NODE_KEYS,
      mismatch(`at most one for each of the ${nodes} nodes`, processes, 'Lower it, or use auto.'),
    );
  }
}

function checkPolicies({ storage: { code, n, k, groups }, reads, writes }: Spec, report: Report): void {
  const range = `from storage.k (${k}) to storage.n (${n})`;
  if (reads && reads.groupSample > groups) {
    report(
      'reads.groupSample',
      ['storage.groups'],
      mismatch(`at most storage.groups (${groups})`, reads.groupSample, 'Lower it, or add groups.'),
    );
  }
  if (k > n) return;
  if (reads && 'sample' in READ_POLICIES[reads.policy].keys && typeof reads.sample === 'number') {
    if (reads.sample < k || reads.sample > n) {
      report(
        'reads.sample',
        CODE_KEYS,
        mismatch(`a number ${range}`, reads.sample, 'A read picks k holders from the sample.'),
      );
    } else if (reads.sample % pieceSetsOf({ code, n, k }).sets !== 0) {
      report(
        'reads.sample',
        CODE_KEYS,
        mismatch(
          `a multiple of storage.k (${k}) under ${code}`,
          reads.sample,
          'Each fragment gets an equal share of the sample.',
        ),
      );
    }
  }
  if (writes?.quorum !== undefined && (writes.quorum < k || writes.quorum > n)) {
    report(
      'writes.quorum',
      CODE_KEYS,
      mismatch(`a number ${range}`, writes.quorum, 'Leave it out to wait for all n pieces.'),
    );
  }
}

export function checkLayout(spec: Spec, report: Report): void {
  const { storage } = spec;
  checkCode('storage', storage, report);
  for (const [i, size] of storage.sizes?.entries() ?? []) {
    const isOwn = [size.code, size.n, size.k, size.m].some((value) => value !== undefined);
    if (isOwn) checkCode(`storage.sizes.${i}`, layoutOfSize(storage, size), report);
  }
  if (slotsOf(storage) > LIMITS.pieces) {
    report(
      'storage.groups',
      ['storage.n'],
      mismatch(`at most ${LIMITS.pieces} pieces in all (n × groups)`, slotsOf(storage)),
    );
  }
  checkNodes(spec, report);
  checkPolicies(spec, report);
}
