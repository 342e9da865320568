// The two ways to learn that an outside system has rebuilt what it lost.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { RunError } from '../../../../core/errors.ts';
import { endingWords, runShell } from './shell-command.ts';

/** The shell's codes for a command that it cannot run, which no waiting will change. */
const CANNOT_RUN = [126, 127];
/**
 * One shell does the polling, since each new process holds up the thread that times requests. It gives up where kofn has
 * been killed.
 */
const POLL = `while sleep 1 && kill -0 $PPID; do
  /bin/sh -c "$1"; status=$?
  case $status in 0 | ${CANNOT_RUN.join(' | ')}) exit $status ;; esac
done; exit 1`;

/** Resolves when the command exits with 0. `report` hears how the first try went, where that may be a mistake. */
export async function pollUntilRecovered(
  command: string,
  { env, report }: { env: NodeJS.ProcessEnv; report(message: string): void },
  signal: AbortSignal,
): Promise<void> {
  let ending = await runShell({ script: command, env, keepsOutput: true }, signal);
  if (ending.status === 0)
    report('--recovered-command succeeded the first time. Check that it fails until the rebuild has ended.');
  else if (!CANNOT_RUN.includes(Number(ending.status))) {
    report(`--recovered-command ${endingWords(ending)}. It is tried again every second.`);
    ending = await runShell({ script: POLL, words: [command], env, keepsOutput: true }, signal);
  }
  if (ending.status !== 0) throw new RunError(`The run is void: --recovered-command ${endingWords(ending)}.`);
}

/** Reads from the start, so that an Enter that was pressed before `isDue` resolves cannot end the rebuild. */
export async function waitForEnter(
  input: NodeJS.ReadableStream,
  isDue: Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const lines = createInterface({ input, terminal: false });
  try {
    await isDue;
    await once(lines, 'line', { signal });
  } finally {
    lines.close();
  }
}
