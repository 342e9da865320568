import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { requireTool } from './require-tool.ts';

/** Takes what must be done afterwards, as `onTestFinished` does. */
export type AtEnd = (tidy: () => void) => void;

/**
 * Network namespaces on a bridge in the first of them, with no route to this machine's own network.
 * `via` is the command that runs a program in one.
 */
export function bridgedNamespaces(count: number, atEnd: AtEnd) {
  const program = requireTool('ip');
  if (process.getuid?.() !== 0) throw new Error('This test makes network namespaces, which needs root.');
  const ip = (words: string) => execFileSync(program, words.split(' '));
  const hub = `kofn-${randomBytes(4).toString('hex')}`;
  return Array.from({ length: count }, (_, index) => {
    const name = index === 0 ? hub : `${hub}-${index}`;
    const address = `10.77.0.${index + 1}`;
    ip(`netns add ${name}`);
    atEnd(() => void ip(`netns delete ${name}`));
    if (index === 0) ip(`-n ${hub} link add lan type bridge`);
    else {
      ip(`-n ${hub} link add port${index} type veth peer name lan netns ${name}`);
      ip(`-n ${hub} link set port${index} master lan up`);
    }
    ip(`-n ${name} address add ${address}/24 dev lan`);
    for (const link of ['lo', 'lan']) ip(`-n ${name} link set ${link} up`);
    return { address, via: [program, 'netns', 'exec', name] };
  });
}

/** A real, empty redis-server at a namespace's address. `ask` gives its answer, or undefined while it has none. */
export async function redisIn({ via: [program, ...words], address }: { via: string[]; address: string }, atEnd: AtEnd) {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-redis-'));
  const settings = ['--bind', address, '--protected-mode', 'no', '--save', '', '--dir', folder];
  const server = spawn(program, [...words, requireTool('redis-server'), ...settings], { stdio: 'ignore' });
  atEnd(() => {
    server.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });
  const ask = (...command: string[]) => {
    try {
      const cli = [...words, requireTool('redis-cli'), '-h', address, ...command];
      return execFileSync(program, cli, { encoding: 'utf8', stdio: 'pipe' }).trim();
    } catch {
      return undefined;
    }
  };
  for (; ask('ping') !== 'PONG'; await sleep(25)) if (server.exitCode !== null) throw new Error('Redis did not start.');
  return { url: `redis://${address}`, ask };
}
