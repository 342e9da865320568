// Sizes and ranges split a scenario's requests into flows. Each is a plain scenario, and their loads add on the nodes.

import { ByteRange } from '../../../core/codes/byte-range.ts';
import { behavesAs } from '../../../core/codes/codes.ts';
import { fragmentBytesOf } from '../../../core/codes/coding.ts';
import { READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type { Operation, Ranges, Reads, Scenario, Trace, Workload } from '../../../core/scenario.ts';
import { bytesOf } from '../../../core/scenario-facts.ts';
import { Sizes, scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { maxOf, minOf, ROUNDING, sumOf, tabulate } from '../../../core/sums.ts';
import { hasUnequalDistances } from './system.ts';

/** Requests of one layout whose tasks all move the same bytes. A scenario without sizes or ranges is its own only flow. */
export interface Flow extends Scenario {
  /** Of each operation's requests. */
  readonly shares?: Record<Operation, number>;
  /** Its place in `sizeClassesOf`. */
  readonly sizeClass?: number;
  /** How many sizes the mix has. */
  readonly sizeCount?: number;
  /** Under covering ranges: how often a read asks for each fragment. */
  readonly fragmentShares?: number[];
}

export function isMixed({ storage, reads }: Scenario): boolean {
  return storage.sizes !== undefined || reads?.range !== undefined;
}

export function shareOfFlow({ shares }: Flow, op: Operation): number {
  return shares?.[op] ?? 1;
}

/** The pieces that a read cannot do without, on average. */
export function neededPiecesOf({ storage, fragmentShares }: Flow): number {
  return fragmentShares ? sumOf(fragmentShares) : storage.k;
}

export function needsOnePiece(flow: Flow): boolean {
  return neededPiecesOf(flow) < 1 + ROUNDING;
}

export function flowsOf(given: Scenario): Flow[] {
  const scenario = withPlainPolicy(given);
  if (!isMixed(scenario)) return [scenario];
  const { storage, reads, writes, trace } = scenario;
  const sizes = sizesOf(storage);
  const recorded = trace && recordedSizesOf(scenario, trace);
  return scenariosBySizeOf(scenario).flatMap((own, size) => {
    const flowOf = (shares: Record<Operation, number>, sizeFactor?: number, sizeClass = size): Flow[] => {
      const { range: _, hedgeSecondsByClass, ...plain } = { ...own.reads } as Reads;
      const hedgeAfterSeconds = hedgeSecondsByClass?.[sizeClass] ?? plain.hedgeAfterSeconds;
      const part = <Own extends Workload>(workload: Own, all: Workload | null, share: number): Own | null =>
        all && share > 0 ? { ...workload, ratePerSecond: share * all.ratePerSecond } : null;
      const flow = {
        ...own,
        storage: sizeFactor === undefined ? own.storage : { ...own.storage, sizeFactor },
        reads: part({ ...plain, hedgeAfterSeconds }, reads, shares.read),
        writes: own.writes && part(own.writes, writes, shares.write),
        shares,
        sizeClass,
        sizeCount: sizes.length,
      };
      return flow.reads || flow.writes ? [flow] : [];
    };
    if (recorded) {
      const [read, write] = recorded[size];
      return [
        ...flowOf({ read: read.share, write: 0 }, read.sizeFactor),
        ...flowOf({ read: 0, write: write.share }, write.sizeFactor),
      ];
    }
    const { bytes, share } = sizes[size];
    const range = reads?.range;
    if (range === undefined || bytes <= range.bytes) return flowOf({ read: share, write: share });
    const isCovering = range.from === 'covering' && own.storage.k > 1;
    const parts = isCovering ? coveringPartsOf(own, range) : [{ share: 1, bytes: range.bytes }];
    return [
      ...flowOf({ read: share * (1 - range.share), write: share }),
      ...parts.flatMap(({ share: ofRanges, bytes, fragmentShares }: RangePart) =>
        flowOf({ read: share * range.share * ofRanges, write: 0 }, bytes / storage.objectBytes, sizes.length).map(
          (flow) => (fragmentShares ? asCovering(flow, fragmentShares) : flow),
        ),
      ),
    ];
  });
}

/** Where all holders are as near as each other, the nearest are a random choice. */
function withPlainPolicy(scenario: Scenario): Scenario {
  const { reads, cluster } = scenario;
  if (!reads || !READ_POLICIES[reads.policy].goesByDistance || hasUnequalDistances(cluster)) return scenario;
  return { ...scenario, reads: { ...reads, policy: reads.hedgeAfterSeconds === null ? 'random' : 'hedged' } };
}

/** A covering read has no primary. Under MDS each fragment has one holder, which leaves the policy no choice. */
function asCovering(flow: Flow, fragmentShares: number[]): Flow {
  const reads = { ...(flow.reads as Reads), awaitPrimary: false };
  const { awaitAll: _, ...unchosen } = { ...reads, policy: 'data-first' as const };
  return { ...flow, reads: behavesAs('mds', flow.storage) ? unchosen : reads, fragmentShares };
}

interface RangePart extends Pick<Flow, 'fragmentShares'> {
  /** Of the ranges. */
  share: number;
  /** Of an object whose pieces are as large as this part's tasks. */
  bytes: number;
}

/**
 * A range that crosses a fragment's edge takes less of each side. A task's mean time is linear in its bytes, so the
 * largest and the smallest such task stand for all, in numbers that give each fragment its true tasks and bytes.
 */
function coveringPartsOf({ storage }: Scenario, { bytes }: Ranges): RangePart[] {
  const { k, stripeUnitBytes, sizeFactor = 1 } = storage;
  const objectBytes = bytesOf(storage, sizeFactor);
  const [ranges, fragmentBytes] = [Math.floor(objectBytes / bytes), fragmentBytesOf(k, objectBytes)];
  const unitBytes = stripeUnitBytes ?? 1;
  const tasksByFragment = tabulate(k, (fragment) => {
    const first = Math.floor((fragment * fragmentBytes) / bytes);
    const last = Math.min(ranges, Math.ceil(((fragment + 1) * fragmentBytes) / bytes)) - 1;
    const counts = [
      [first, Number(last >= first)],
      [first + 1, last - first - 1],
      [last, Number(last > first)],
    ];
    return counts
      .filter(([, count]) => count > 0)
      .map(([place, count]) => {
        const extent = new ByteRange(place * bytes, bytes, objectBytes, k, true).extentIn(fragment);
        return { share: count / ranges, bytes: Math.ceil(extent.bytes / unitBytes) * unitBytes };
      });
  });
  const all = tasksByFragment.flat();
  const [smallest, largest] = [minOf(all.map((task) => task.bytes)), maxOf(all.map((task) => task.bytes))];
  const tasksPerRead = sumOf(all.map(({ share }) => share));
  return [...new Set([largest, smallest])].map((own) => {
    const weightOf = (taskBytes: number): number => 1 - Math.abs(taskBytes - own) / (largest - smallest || 1);
    const tasks = tasksByFragment.map((each) => sumOf(each.map((task) => task.share * weightOf(task.bytes))));
    const share = sumOf(tasks) / tasksPerRead;
    return { share, bytes: own * k, fragmentShares: tasks.map((each) => each / share) };
  });
}

type RecordedSize = { share: number; sizeFactor: number };
const recordedByRows = new WeakMap<Trace['objects'], { identity: string; sizes: RecordedSize[][] }>();

/** For each size, its reads and its writes: their share, and their mean size. Remembered, since a trace has millions. */
function recordedSizesOf(scenario: Scenario, { objects, isWrite, sizeFactors }: Trace): RecordedSize[][] {
  const { storage } = scenario;
  const identity = [storage.objectBytes, ...sizesOf(storage).map(({ bytes }) => bytes)].join();
  const known = recordedByRows.get(objects);
  if (known?.identity === identity) return known.sizes;
  const mix = new Sizes(scenario);
  const totals = mix.factors.map(() => tabulate(2, () => ({ rows: 0, factors: 0 })));
  for (let row = 0; row < objects.length; row++) {
    const total = totals[mix.indexOf(objects[row])][isWrite[row]];
    total.rows++;
    total.factors += sizeFactors?.[row] ?? 1;
  }
  const writeRows = sumOf(isWrite);
  const sizes = totals.map((byOperation) =>
    byOperation.map(({ rows, factors }, isWritten) => ({
      share: rows && rows / (isWritten ? writeRows : objects.length - writeRows),
      sizeFactor: factors / rows,
    })),
  );
  recordedByRows.set(objects, { identity, sizes });
  return sizes;
}
