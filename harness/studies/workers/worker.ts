import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, Worker } from 'bullmq';
import { RedisConnection, WAITING } from '../../../services/redis-connection.ts';
import { briefly, repeat, unlessAborted } from '../../../services/waiting.ts';
import { Assignment, LOCK_MS, type WorkerContext } from './assignment.ts';
import { PayloadStore } from './payload-store.ts';
import { type ExecutorOptions, PointExecutor } from './point-executor.ts';
import { buildOf, type Order, PREFIX, queueNameOf } from './protocol.ts';
import { delist, ENLIST_EVERY_MS, enlist } from './roster.ts';

export interface WorkerOptions extends Omit<ExecutorOptions, 'name'> {
  url: string;
  keys: WorkerContext['keys'];
  signal: AbortSignal;
  report(message: string): void;
}

const STALL_CHECK_MS = 3000;
/** After so many deaths, the point is the likely cause. */
const MAX_STALLS = 3;
/** The longest wait for a job, and so for the worker to notice that it should stop. */
const FETCH_SECONDS = 1;

async function nextJob(
  worker: Worker<Order>,
  context: WorkerContext,
  connection: RedisConnection,
): Promise<Job<Order> | undefined> {
  const fetching = worker.getNextJob(randomUUID());
  try {
    return await unlessAborted(context.signal, fetching);
  } catch (error) {
    if (context.signal.aborted) await briefly(fetching.then((job) => job?.moveToWait(job.token)));
    else {
      context.report(connection.failure(error).message);
      await sleep(1000 * FETCH_SECONDS);
    }
    return undefined;
  }
}

/** Jobs are fetched by hand, so that none is taken, and kept from other workers, during a measurement. */
async function serve(
  fetch: () => Promise<Job<Order> | undefined>,
  context: WorkerContext,
  threads: number,
): Promise<void> {
  const simulations = new Set<Promise<unknown>>();
  while (!context.signal.aborted) {
    const job = await fetch();
    if (job === undefined) continue;
    const assignment = new Assignment(job, context);
    if (job.data.kind !== 'simulate') await assignment.carryOut(Promise.all(simulations));
    else {
      const simulation: Promise<unknown> = assignment.carryOut().then(() => simulations.delete(simulation));
      simulations.add(simulation);
      if (simulations.size >= threads) await Promise.race(simulations);
    }
  }
  await Promise.all(simulations);
}

function reportOutages(connection: RedisConnection, report: WorkerOptions['report']): void {
  const { redis, server } = connection;
  redis.once('reconnecting', () => {
    report(`Lost Redis at ${server}. Trying again.`);
    redis.once('ready', () => {
      report('Redis is back.');
      reportOutages(connection, report);
    });
  });
}

/** Takes points until the signal aborts, and then hands back those that are unfinished. */
export async function runWorker({ url, keys, signal, report, ...options }: WorkerOptions): Promise<void> {
  const connection = await RedisConnection.open(url, '--redis', WAITING);
  const { redis, server } = connection;
  const card = { name: `${hostname()}:${process.pid}`, host: hostname(), build: buildOf() };
  const executor = new PointExecutor({ ...options, name: card.name });
  const context = { name: card.name, redis, payloads: new PayloadStore(redis), executor, keys, signal, report };
  const worker = new Worker<Order>(queueNameOf(card.build), null, {
    connection: redis,
    prefix: PREFIX,
    lockDuration: LOCK_MS,
    stalledInterval: STALL_CHECK_MS,
    maxStalledCount: MAX_STALLS,
    drainDelay: FETCH_SECONDS,
  }).on('error', () => {});
  const stopHeartbeat = repeat(ENLIST_EVERY_MS, () => enlist(redis, card).catch(() => {}));
  reportOutages(connection, report);
  try {
    const starting = Promise.all([worker.waitUntilReady(), enlist(redis, card), worker.startStalledCheckTimer()]);
    const explained = starting.catch((error) => Promise.reject(connection.failure(error)));
    await unlessAborted(signal, explained);
    report(`Worker ${card.name} of kofn ${card.build} takes points from ${server}`);
    await serve(() => nextJob(worker, context, connection), context, options.threads);
  } finally {
    stopHeartbeat();
    await briefly(Promise.allSettled([delist(redis, card), worker.close(true), executor.close()]));
    connection.close();
  }
}
