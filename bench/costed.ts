import { execFileSync } from 'node:child_process';
import { packagePath } from '../harness/base/package-paths.ts';
import type { PointResult } from '../harness/result/schema.ts';

export interface Costed {
  wallSeconds: number;
  /** Of the harness process and its threads, without the nodes. */
  cpuSeconds: number;
  peakMegabytes: number;
  /** The sum of the node processes' peaks, or 0 where the system does not tell. */
  nodeMegabytes: number;
  point: PointResult;
}

/** Throws unless every request succeeded: the speed of failing is no figure. */
export function costOf(call: 'simulate' | 'run', experiment: object): Costed {
  const args = [packagePath('bench', 'library-call.mjs'), call, JSON.stringify(experiment)];
  const costed: Costed = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8', maxBuffer: 2 ** 26 }));
  const summary = costed.point[call === 'run' ? 'measured' : 'simulated']?.all;
  if (summary === undefined || summary.count < summary.sent) {
    throw new Error(`Requests failed in ${JSON.stringify(experiment)}: ${costed.point.warnings.join(' ')}`);
  }
  return costed;
}

export function medianOf(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Poisson fork-join reads of an MDS code at half load. */
export function halfLoadForkJoin(n: number, k: number, pieceMs: number, run: object): Record<string, object> {
  const meanMs = pieceMs * k;
  return { storage: { n, k }, reads: { rate: `${(500 * n) / meanMs}/s`, service: { mean: `${meanMs}ms` } }, run };
}

/** (4,2) batch sampling at half load. */
export function batchSampling(nodes: number, requests: number, objects = 1_000_000): object {
  return {
    storage: { n: 4, k: 2, objects },
    cluster: { nodes },
    reads: { rate: `${nodes / 2}/s`, policy: 'least-loaded', service: { mean: '1s' } },
    run: { requests },
  };
}

export const LARGE_OBJECT_BYTES = 4 * 2 ** 20;

/** (6,4) reads from memory, of more bytes than a processor's cache holds. 14 reads in 15 have to decode. */
export function largeReads(objectBytes: number, ratePerSecond: number): Record<string, object> {
  return {
    storage: { n: 6, k: 4, objects: 16, objectSize: `${objectBytes}B` },
    reads: { rate: `${ratePerSecond}/s`, policy: 'random', service: { distribution: 'none' } },
  };
}
