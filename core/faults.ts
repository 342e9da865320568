import type { Cluster, Fault } from './scenario.ts';

/** All that the rest of kofn may assume of a fault. The simulator and a live run both act on these. */
interface FaultFacts {
  /** The keys that only some kinds take: 'required', optional (null), or with a default. Without `for` it is over at once. */
  keys: { for?: null; factor?: 'required'; object?: number };
  /** As in "node 2 killed". */
  participle: string;
  /** What becomes of its process's connections. Silence counts as down after `cluster.failureTimeout`. */
  link: 'up' | 'closed' | 'silent';
  /** Whether it changes the node's pace without the coordinator knowing. */
  hidesPace: boolean;
  /** What is lost when it is over: all that the node held in memory, or its piece of the fault's `object`. */
  damage: 'none' | 'memory' | 'piece';
  /** What a live run does to the process itself. */
  signal: 'kill' | 'pause' | null;
}

const LASTS = { for: null };
const ON_OBJECT = { object: 0 };
const SCALES = { ...LASTS, factor: 'required' } as const;

export const FAULTS: Record<Fault['kind'], FaultFacts> = {
  kill: { keys: LASTS, participle: 'killed', link: 'closed', hidesPace: false, damage: 'memory', signal: 'kill' },
  pause: { keys: LASTS, participle: 'paused', link: 'silent', hidesPace: true, damage: 'none', signal: 'pause' },
  slow: { keys: SCALES, participle: 'slowed', link: 'up', hidesPace: true, damage: 'none', signal: null },
  'cut-off': { keys: LASTS, participle: 'cut off', link: 'closed', hidesPace: false, damage: 'none', signal: null },
  corrupt: { keys: ON_OBJECT, participle: 'corrupted', link: 'up', hidesPace: false, damage: 'piece', signal: null },
};

/** Whether the node serves nothing while it lasts. Live, that strikes every node of the same process. */
export function stopsNode({ kind }: Fault): boolean {
  return FAULTS[kind].link !== 'up';
}

/** How many times longer the node's tasks take while it lasts. */
export function slowdownOf(fault: Fault): number {
  return stopsNode(fault) ? Number.POSITIVE_INFINITY : 'factor' in fault ? fault.factor : 1;
}

/** Whether the node comes back empty. */
export function wipesNode({ kind }: Fault, { store }: Cluster): boolean {
  return FAULTS[kind].damage === 'memory' && store === 'memory';
}
