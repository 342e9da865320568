import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, Worker } from 'bullmq';
import { RedisConnection, WAITING } from '../../services/redis-connection.ts';
import { briefly, repeat, unlessAborted } from '../../services/waiting.ts';
import { Assignment, LOCK_MS, type Workplace } from './assignment.ts';
import { type DoerOptions, PointDoer } from './point-doer.ts';
import { buildOf, type Order, PREFIX, queueNameOf } from './protocol.ts';
import { delist, enlist, HEARTBEAT_MS } from './roster.ts';
import { Shelf } from './shelf.ts';

export interface WorkerOptions extends Omit<DoerOptions, 'name'> {
  url: string;
  signal: AbortSignal;
  report(message: string): void;
}

const STALL_CHECK_MS = 3000;
/** After so many deaths, the point is the likely cause. */
const MOST_STALLS = 3;
/** The longest wait for a job, and so for the worker to notice that it should stop. */
const FETCH_SECONDS = 1;

async function nextJob(
  worker: Worker<Order>,
  place: Workplace,
  connection: RedisConnection,
): Promise<Job<Order> | undefined> {
  const fetching = worker.getNextJob(randomUUID());
  try {
    return await unlessAborted(place.signal, fetching);
  } catch (error) {
    if (place.signal.aborted) await briefly(fetching.then((job) => job?.moveToWait(job.token)));
    else {
      place.report(connection.failure(error).message);
      await sleep(1000 * FETCH_SECONDS);
    }
    return undefined;
  }
}

/** Jobs are fetched by hand, so that none is taken, and kept from other workers, during a measurement. */
async function serve(fetch: () => Promise<Job<Order> | undefined>, place: Workplace, threads: number): Promise<void> {
  const simulations = new Set<Promise<unknown>>();
  while (!place.signal.aborted) {
    const job = await fetch();
    if (job === undefined) continue;
    const assignment = new Assignment(job, place);
    if (job.data.kind === 'measure') await assignment.carryOut(Promise.all(simulations));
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
export async function runWorker({ url, signal, report, ...options }: WorkerOptions): Promise<void> {
  const connection = await RedisConnection.open(url, '--redis', WAITING);
  const { redis, server } = connection;
  const card = { name: `${hostname()}:${process.pid}`, host: hostname(), build: buildOf() };
  const doer = new PointDoer({ ...options, name: card.name });
  const place = { name: card.name, redis, shelf: new Shelf(redis), doer, signal, report };
  const worker = new Worker<Order>(queueNameOf(card.build), null, {
    connection: redis,
    prefix: PREFIX,
    lockDuration: LOCK_MS,
    stalledInterval: STALL_CHECK_MS,
    maxStalledCount: MOST_STALLS,
    drainDelay: FETCH_SECONDS,
  }).on('error', () => {});
  const stopHeartbeat = repeat(HEARTBEAT_MS, () => enlist(redis, card).catch(() => {}));
  setMaxListeners(0, signal);
  reportOutages(connection, report);
  try {
    const starting = Promise.all([worker.waitUntilReady(), enlist(redis, card), worker.startStalledCheckTimer()]);
    await unlessAborted(
      signal,
      starting.catch((error) => Promise.reject(connection.failure(error))),
    );
    report(`Worker ${card.name} of kofn ${card.build} takes points from ${server}`);
    await serve(() => nextJob(worker, place, connection), place, options.threads);
  } finally {
    stopHeartbeat();
    await briefly(Promise.allSettled([delist(redis, card), worker.close(true), doer.close()]));
    connection.close();
  }
}
