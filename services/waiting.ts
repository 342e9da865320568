/** Stops waiting when the signal aborts. The work itself goes on. */
export function unlessAborted<T>(signal: AbortSignal, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    if (signal.aborted) onAbort();
    else signal.addEventListener('abort', onAbort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}

export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new Error(`no answer in ${milliseconds / 1000} s`)), milliseconds);
  return unlessAborted(deadline.signal, work).finally(() => clearTimeout(timer));
}

const TIDY_MS = 3000;

/** For tidying up, which a lost Redis must neither hold up nor spoil: whatever is left expires by itself. */
export async function briefly(work: Promise<unknown>): Promise<void> {
  await within(TIDY_MS, work).catch(() => {});
}

/** Runs `task` again and again, with this pause after each, and gives the function that stops it. It must not throw. */
export function repeat(pauseMs: number, task: () => Promise<void>): () => void {
  let isStopped = false;
  const timer = setTimeout(async () => {
    await task();
    if (!isStopped) timer.refresh();
  }, pauseMs).unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
