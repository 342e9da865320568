import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { packagePath } from '../../harness/base/package-paths.ts';

export const SYSTEMS = ['ceph', 'swift'] as const;
export type System = (typeof SYSTEMS)[number];

/** Without these, a cluster so small loads its devices unevenly. */
const EVEN_PLACEMENT = { ceph: ['--pgs', '128'], swift: ['--ring', 'spread'] };
/** Tells where the cluster is, and keeps it up until its input ends, as it does when this process dies. */
const HOLDER = `
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(AWS_|KOFN_S3_|CEPH_CONF)/.test(name)));
  console.log(JSON.stringify({ pid: process.pid, env }));
  process.stdin.resume();`;

export interface RealCluster {
  env: Record<string, string>;
  /** The command that runs a program in the cluster's network namespace. */
  via: string[];
  /** Sets a disk's mean time for 64 KiB. It starts at 0. */
  slowDisks(readMs: number, writeMs: number, distribution?: string): void;
  stop(): Promise<void>;
}

/** Six devices, in a network namespace of their own, unless the tool's `options` say otherwise. Needs root on Debian. */
export async function startCluster(system: System, buckets: string[], options: string[] = []): Promise<RealCluster> {
  const words = ['--buckets', buckets.join(' '), ...EVEN_PLACEMENT[system], ...options, process.execPath, '-e', HOLDER];
  const child = spawn(packagePath('tools', `with-${system}`), words);
  let messages = '';
  child.stderr.on('data', (text) => {
    messages += text;
  });
  const ended = once(child, 'close');
  const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), ended.then(() => [])]);
  if (line === undefined) throw new Error(`${system} did not start:\n${messages}`);
  const { pid, env } = JSON.parse(line);
  return {
    env,
    via: ['nsenter', '--target', String(pid), '--net'],
    slowDisks: (readMs, writeMs, distribution = 'exponential') =>
      writeFileSync(env.KOFN_S3_SERVICE, `${distribution} 0 ${readMs} ${writeMs} 65536\n`),
    async stop(): Promise<void> {
      child.stdin.end();
      await ended;
    },
  };
}
