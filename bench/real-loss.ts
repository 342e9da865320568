// Loses an OSD of real Ceph through `kofn run --on s3`. The benchmark and the test on real systems share this.
import { execFile } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../harness/base/package-paths.ts';
import { shellPath } from '../harness/base/text.ts';
import { findTemplate } from '../harness/input/experiment/templates.ts';
import type { PointResult, Result } from '../harness/result/schema.ts';
import type { RealCluster } from '../test/support/real-cluster.ts';
import { type CommandOptions, kofn } from './kofn-command.ts';

export interface Throttle {
  backfills: number;
  sleepSeconds: number;
}

const LOST_OSD = 0;
/** A pool this small would be recovered from its logs, where a real one is backfilled. */
const FORCED_BACKFILL = [
  'osd_min_pg_log_entries=1',
  'osd_max_pg_log_entries=2',
  'osd_pg_log_trim_min=0',
  'osd_target_pg_log_entries_per_osd=1',
];

/** The options of tools/with-ceph for a cluster that will lose an OSD. */
export function lossOptionsOf({ backfills, sleepSeconds }: Throttle): string[] {
  const sleeps = ['hdd', 'ssd', 'hybrid'].map((disk) => `osd_recovery_sleep_${disk}=${sleepSeconds}`);
  const settings = [...FORCED_BACKFILL, `osd_max_backfills=${backfills}`, ...sleeps];
  return ['--expendable', String(LOST_OSD), ...settings.flatMap((setting) => ['--set', setting])];
}

/** The overrides that tell the template of that loss. */
export function lossSettingsOf(
  { backfills, sleepSeconds }: Throttle,
  atSeconds: number,
  afterSeconds: number,
): string[] {
  return [
    `faults=[{at: ${atSeconds}s, kind: lose, node: ${LOST_OSD}}]`,
    `cluster.recovery={after: ${afterSeconds}s, groupsPerNode: ${backfills}, pause: ${sleepSeconds}s}`,
  ];
}

/** Saves the pool's maps, as they are and as they will be without the OSD. Gives the overrides that name them. */
export async function mapSettingsOf({ env, via }: RealCluster, pool: string): Promise<string[]> {
  const [osdMap, before, after] = ['osdmap', 'before', 'after'].map((name) => join(dirname(env.CEPH_CONF), name));
  const run = async (...words: string[]): Promise<string> =>
    (await promisify(execFile)(via[0], [...via.slice(1), ...words], { env: { ...process.env, ...env } })).stdout;
  await run('ceph', 'osd', 'getmap', '-o', osdMap);
  const id = new RegExp(`^pool (\\d+) '${pool}'`, 'm').exec(await run('osdmaptool', osdMap, '--print'))?.[1];
  const dump = ['osdmaptool', osdMap, '--test-map-pgs-dump', '--pool', String(id)];
  await writeFile(before, await run(...dump));
  await writeFile(after, await run(...dump, '--mark-out', String(LOST_OSD)));
  return [`storage.placementMap=${before}`, `cluster.recovery.targetMap=${after}`];
}

export async function measureLoss(
  cluster: RealCluster,
  options: Pick<CommandOptions, 'set' | 'onMessage'>,
): Promise<PointResult> {
  // Debian's own Python has Ceph's module.
  const script = `/usr/bin/python3 ${shellPath(packagePath('bench', 'real-osd.py'))}`;
  const commands = ['--fault-command', `${script} lose`, '--recovered-command', `${script} recovered`];
  const words = ['run', findTemplate('ceph').path, '--on', 's3', '--threads', '1', ...commands];
  return (await kofn<Result>(words, { ...options, ...cluster })).points[0];
}

/** From the disks' own log. Where clients only read, and the disks were slowed after the storing, these are the rebuild's. */
export async function diskWritesOf({ env }: RealCluster): Promise<{ bytes: number; spanSeconds: number }> {
  const rows = (await readFile(env.KOFN_S3_LOG, 'utf8')).split('\n').map((line) => line.split(','));
  const writes = rows.filter(([, op]) => op === 'write').map((row) => row.map(Number));
  return {
    bytes: writes.reduce((sum, [, , bytes]) => sum + bytes, 0),
    spanSeconds: (Math.max(...writes.map((row) => row[5])) - writes[0]?.[3]) / 1000,
  };
}
