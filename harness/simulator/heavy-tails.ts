import { pieceSetsOf } from '../../core/placement.ts';
import type { Scenario, Workload } from '../../core/scenario.ts';

function paretoShapeOf(workload: Workload | null): number {
  return workload?.service.distribution.kind === 'pareto'
    ? workload.service.distribution.shape
    : Number.POSITIVE_INFINITY;
}

/**
 * A mean's interval needs the latency's second moment. Queueing costs one moment more for the mean itself, and two
 * for its interval, since one long task delays a number of requests in proportion to its length.
 */
export function heavyTailWarnings({ reads, writes, storage, faults, trace }: Scenario): string[] {
  if (faults.length > 0 || trace !== null) return [];
  const { size, needed } = pieceSetsOf(storage);
  // A read that asks spare holders is slow only if they are all slow, which multiplies the tail's exponent.
  const asksSpares = (reads?.policy === 'fork-join' || reads?.policy === 'hedged') && reads.service.correlation === 0;
  const spares = asksSpares ? Math.min(size - needed, reads.hedgeWith ?? size) : 0;
  const shape = Math.min(paretoShapeOf(reads) * (spares + 1), paretoShapeOf(writes));
  const isQueued = reads?.arrivals !== 'isolated';
  if (isQueued && shape <= 2) {
    return [
      'With a Pareto tail this heavy the true mean can be infinite, and a longer run then gives a larger one. Use percentiles.',
    ];
  }
  return shape <= (isQueued ? 4 : 2)
    ? [
        'With a Pareto tail this heavy the mean converges slowly, and its interval may be too narrow. Prefer percentiles.',
      ]
    : [];
}
