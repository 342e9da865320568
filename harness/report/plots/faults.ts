import type { FaultSpec } from '../../experiment/schema/experiment.ts';
import { parseSeconds } from '../../experiment/units.ts';
import type { PointResult, Result } from '../../result/types.ts';
import { valueAtPoint } from '../standing.ts';

export interface FaultSpan {
  name: string;
  fromSeconds: number;
  /** Infinite for a fault that lasts to the end. */
  toSeconds: number;
}

const KIND_WORDS = { kill: 'killed', pause: 'paused', slow: 'slowed', 'cut-off': 'cut off', corrupt: 'corrupted' };

export function faultsAt(result: Result, point: PointResult): FaultSpan[] {
  const faults = (valueAtPoint(result, point, 'faults') ?? []) as FaultSpec[];
  return faults.map(({ at, kind, node, for: lasting }) => {
    const fromSeconds = parseSeconds(String(at));
    const openEnded = kind === 'corrupt' ? 0 : Number.POSITIVE_INFINITY;
    const toSeconds = fromSeconds + (lasting ? parseSeconds(lasting) : openEnded);
    return { name: `node ${node} ${KIND_WORDS[kind]}`, fromSeconds, toSeconds };
  });
}
