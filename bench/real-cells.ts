// What the benchmarks on real Ceph and Swift share. A cell is one bucket of one system under one load.
import { arrivalsOf } from '../core/workload/arrivals.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import { findTemplate } from '../harness/input/experiment/templates.ts';
import type { PointResult, Result } from '../harness/result/schema.ts';
import type { RealCluster, System } from '../test/support/real-cluster.ts';
import { type CommandOptions, kofn } from './kofn-command.ts';

export interface RealOptions {
  toy: boolean;
  systems: System[];
  /** How many clusters run side by side. */
  clusters: number;
  /** Only these cells of `real-rebuild`. */
  cells?: string[];
}

/** A disk's mean time for one object, as the templates have it. */
export const DISK_MS = 400;

/** The template's own description of the bucket, in place of its sweep. */
export async function pointOf(system: System, bucket: string): Promise<Record<string, unknown>> {
  const { points } = await loadExperiment(findTemplate(system).path);
  const point = points.find(({ set }) => set['s3.bucket'] === bucket);
  if (point === undefined) throw new Error(`The template ${system} has no bucket ${bucket}.`);
  return point.set;
}

/** The overrides for one cell, with a run just long enough to count this many requests. */
export async function cellSettings(system: System, bucket: string, set: string[], requests: number): Promise<string[]> {
  const settings = [`sweep=${JSON.stringify([await pointOf(system, bucket)])}`, ...set];
  const [{ scenario }] = (await loadExperiment(findTemplate(system).path, { set: settings })).points;
  const { warmupSeconds } = scenario.run;
  const arrivals = arrivalsOf(scenario);
  for (let counted = 0; counted < requests; arrivals.advance()) counted += Number(arrivals.dueSeconds >= warmupSeconds);
  return [...settings, `run.duration=${Math.ceil(arrivals.dueSeconds - warmupSeconds)}s`];
}

/** Throws unless next to every request succeeded. */
export async function measureCell(
  system: System,
  cluster: RealCluster,
  options: Pick<CommandOptions, 'set' | 'onMessage'>,
): Promise<PointResult> {
  const words = ['run', findTemplate(system).path, '--on', 's3', '--threads', '1'];
  const [point] = (await kofn<Result>(words, { ...options, ...cluster })).points;
  const { sent = 1, count = 0 } = point.measured?.all ?? {};
  if (count < 0.99 * sent) throw new Error(`Requests failed: ${point.warnings.join(' ')}`);
  return point;
}

export const meanMs = (
  point: PointResult,
  source: 'simulated' | 'measured',
  op: 'all' | 'read' | 'write' = 'all',
): number => 1000 * Number(point[source]?.[op]?.mean);
