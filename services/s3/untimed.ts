// Requests before and after a run. Unlike a timed one, each is tried again if the server is busy.
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../core/errors.ts';
import { explanationOf, mayPass } from './failures.ts';
import { isSuccess, type S3Client, type S3Reply, type S3Request } from './s3-client.ts';

export const UNTIMED = { lanes: 8, patienceSeconds: 60, leastBytesPerSecond: 2 ** 18, tries: 6, firstPauseMs: 50 };

/** Works through the items a few at a time. The first failure stops the rest, and is thrown once all have stopped. */
export async function inLanes<T>(items: Iterable<T>, lanes: number, work: (item: T) => Promise<void>): Promise<void> {
  const remaining = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const lane = async (): Promise<void> => {
    for (let next = remaining.next(); !next.done && failures.length === 0; next = remaining.next())
      await work(next.value).catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  if (failures.length > 0) throw failures[0];
}

/** One try, which gets longer for a long body. */
export function callPatiently(client: S3Client, request: S3Request): Promise<S3Reply> {
  const bytes = request.body?.bytes ?? request.expectedBytes ?? 0;
  return client.call(request, UNTIMED.patienceSeconds + bytes / UNTIMED.leastBytesPerSecond);
}

/** Gives the reply to the last try. */
export async function withRetries(attempt: () => Promise<S3Reply>, signal?: AbortSignal): Promise<S3Reply> {
  for (let tries = 1; ; tries++) {
    const reply = await attempt();
    if (isSuccess(reply) || tries === UNTIMED.tries || !mayPass(reply) || signal?.aborted) return reply;
    await sleep(UNTIMED.firstPauseMs * 2 ** (tries - 1));
    if (signal?.aborted) return reply;
  }
}

/** `doing` completes "Could not …". */
export function demandSuccess({ access }: S3Client, doing: string, reply: S3Reply, Failure = RunError): S3Reply {
  if (isSuccess(reply)) return reply;
  throw new Failure(
    `Could not ${doing} at ${access.endpoint.origin}/${access.bucket}: ${explanationOf(reply, access)}`,
  );
}

export async function insist(
  client: S3Client,
  doing: string,
  request: S3Request,
  signal?: AbortSignal,
): Promise<S3Reply> {
  signal?.throwIfAborted();
  const reply = await withRetries(() => callPatiently(client, request), signal);
  signal?.throwIfAborted();
  return demandSuccess(client, doing, reply);
}
