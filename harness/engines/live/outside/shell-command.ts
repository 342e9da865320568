// Runs a command that the user typed, beside the load.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export interface ShellJob {
  script: string;
  /** The script's $1, $2 and so on. */
  words?: string[];
  env: NodeJS.ProcessEnv;
  /** Otherwise its output goes to this process's stderr. Never to stdout, which holds the result alone. */
  keepsOutput?: boolean;
}

export interface ShellEnding {
  /** The exit code, or the signal that ended it. */
  status: number | string;
  /** The end of what it printed, where that is kept. */
  output: string;
}

const KEPT_CHARACTERS = 500;
/** Between asking a command to end and killing it. */
const GRACE_MS = 2000;
const LOOK_EVERY_MS = 20;

/** False once the group has no process left. */
function signalGroup(pid: number | undefined, name: NodeJS.Signals | 0): boolean {
  try {
    return pid !== undefined && process.kill(-pid, name);
  } catch {
    return false;
  }
}

/** `signal` ends the command and all that it has started. What a finished command left running, such as a daemon, stays. */
export async function runShell(
  { script, words = [], env, keepsOutput }: ShellJob,
  signal: AbortSignal,
): Promise<ShellEnding> {
  signal.throwIfAborted();
  const sink = keepsOutput ? 'pipe' : 2;
  // A process group of its own is what lets a whole pipeline be ended.
  const child = spawn('/bin/sh', ['-c', script, 'sh', ...words], {
    env,
    detached: true,
    stdio: ['ignore', sink, sink],
  });
  const streams = [child.stdout, child.stderr].filter((stream) => stream !== null);
  let output = '';
  for (const stream of streams) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_CHARACTERS);
    });
  }
  const kill = (): boolean => signalGroup(child.pid, 'SIGKILL');
  // A second Ctrl-C leaves no time to ask.
  process.once('exit', kill);
  try {
    const [code, name] = await once(child, 'exit', { signal });
    if (code !== 0 && keepsOutput) await Promise.race([once(child, 'close'), sleep(LOOK_EVERY_MS)]);
    return { status: code ?? name, output: output.trim() };
  } catch (error) {
    signalGroup(child.pid, 'SIGTERM');
    for (let ms = 0; ms < GRACE_MS && signalGroup(child.pid, 0); ms += LOOK_EVERY_MS) await sleep(LOOK_EVERY_MS);
    kill();
    throw signal.aborted ? signal.reason : error;
  } finally {
    process.off('exit', kill);
    for (const stream of streams) stream.destroy();
  }
}

export function endingWords({ status, output }: ShellEnding): string {
  const how = typeof status === 'number' ? `exited with ${status}` : `was ended by ${status}`;
  return output === '' ? how : `${how}, saying "${output}"`;
}
