import type { Task } from '../coordinator/request.ts';
import type { ReadPolicyName, WritePolicyName } from '../scenario.ts';
import { forkJoin } from './fork-join.ts';
import { hedged } from './hedged.ts';
import { leastLoaded } from './least-loaded.ts';
import { random } from './random.ts';
import type { PolicyContext, ReadPolicy } from './read-policy.ts';
import { roundRobin } from './round-robin.ts';

export const READ_POLICIES: Record<ReadPolicyName, (context: PolicyContext) => ReadPolicy> = {
  'fork-join': forkJoin,
  'least-loaded': leastLoaded,
  random,
  'round-robin': roundRobin,
  hedged,
};

/** Routes a write's tasks, which come in slot order, one for each holder that is up. */
export type WritePolicy = (tasks: Task[]) => { task: Task; forwards: Task[] }[];

export const WRITE_POLICIES: Record<WritePolicyName, WritePolicy> = {
  // While the holder of piece 0 is down, the next holder stands in as primary.
  'primary-secondary': (tasks) => [{ task: tasks[0], forwards: tasks.slice(1) }],
  parallel: (tasks) => tasks.map((task) => ({ task, forwards: [] })),
};
