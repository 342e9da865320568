import { once } from 'node:events';
import { EXIT } from './exit.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** npm and other wrappers pass on a Ctrl-C that this process has already had from the terminal. */
const SAME_KEYPRESS_MS = 500;

let shared: AbortSignal | undefined;

/** Aborts at the first Ctrl-C, so that the command can save and tidy up. A second one ends the process at once. */
export function interruption(): AbortSignal {
  if (shared !== undefined) return shared;
  const controller = new AbortController();
  let firstMs = 0;
  for (const name of SIGNALS) {
    process.on(name, () => {
      if (controller.signal.aborted && performance.now() - firstMs > SAME_KEYPRESS_MS) process.exit(EXIT.interrupted);
      firstMs ||= performance.now();
      controller.abort();
    });
  }
  shared = controller.signal;
  return shared;
}

/** For a service, which runs until it is told to stop. */
export async function untilAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}
