import type { Cluster, Fault, Recovery, Scenario } from './scenario.ts';

/** All that the rest of kofn may assume of a fault. The simulator and a live run both act on these. */
interface FaultFacts {
  /** The keys that only some kinds take: 'required', optional (null), or with a default. Without `for` it is over at once, or never. */
  keys: { for?: null; factor?: 'required'; object?: number };
  /** As in "node 2 killed". */
  participle: string;
  /** What becomes of its process's connections. Silence counts as down after `cluster.failureTimeout`. */
  link: 'up' | 'closed' | 'silent';
  /** Whether it changes the node's pace without the coordinator knowing. */
  hidesPace: boolean;
  /** What is lost when it is over: all that the node held in memory, or its piece of the fault's `object`. A lost `node` is never over. */
  damage: 'none' | 'memory' | 'piece' | 'node';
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
  lose: { keys: {}, participle: 'lost', link: 'closed', hidesPace: false, damage: 'node', signal: null },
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

export function losesNode({ kind }: Pick<Fault, 'kind'>): boolean {
  return FAULTS[kind].damage === 'node';
}

export function lostNodesOf({ faults }: Pick<Scenario, 'faults'>): number[] {
  return faults.filter(losesNode).map(({ node }) => node);
}

/** Null unless the scenario loses a node and rebuilds it. Such a run lasts until the rebuild has ended. */
export function recoveryOf({ faults, cluster }: Pick<Scenario, 'faults' | 'cluster'>): Recovery | null {
  return cluster.repair && faults.some(losesNode) ? (cluster.recovery ?? null) : null;
}

/** The nodes that are lost together, in order of time. `atSeconds` counts from the start of the run. */
export function lossesOf({ faults, run }: Scenario): { atSeconds: number; nodes: number[] }[] {
  const losses = faults.filter(losesNode);
  return [...new Set(losses.map(({ atSeconds }) => atSeconds))]
    .sort((a, b) => a - b)
    .map((at) => ({
      atSeconds: run.warmupSeconds + at,
      nodes: losses.filter(({ atSeconds }) => atSeconds === at).map(({ node }) => node),
    }));
}
