// The workers that are alive. It informs the user, and says when to gather generators. Times are by Redis's own clock.
import type { Redis } from 'ioredis';
import { KEYS } from './protocol.ts';

export interface WorkerCard {
  name: string;
  host: string;
  build: string;
}

export const ENLIST_EVERY_MS = 3000;
const CARD_LIFE_SECONDS = 10;

async function nowSeconds(redis: Redis): Promise<number> {
  return Number((await redis.time())[0]);
}

export async function enlist(redis: Redis, card: WorkerCard): Promise<void> {
  const now = await nowSeconds(redis);
  await redis
    .multi()
    .zremrangebyscore(KEYS.workers, 0, now)
    .zadd(KEYS.workers, now + CARD_LIFE_SECONDS, JSON.stringify(card))
    .expire(KEYS.workers, CARD_LIFE_SECONDS)
    .exec();
}

export async function delist(redis: Redis, card: WorkerCard): Promise<void> {
  await redis.zrem(KEYS.workers, JSON.stringify(card));
}

export async function listWorkers(redis: Redis): Promise<WorkerCard[]> {
  const cards = await redis.zrangebyscore(KEYS.workers, await nowSeconds(redis), '+inf');
  return cards.map((card) => JSON.parse(card));
}

/** What a user who waits for points should know. */
export function rosterNews(cards: WorkerCard[], build: string, server: string, isLive: boolean): string[] {
  const own = cards.filter((card) => card.build === build);
  const news = cards
    .filter((card) => card.build !== build)
    .map((card) => `Worker ${card.name} runs kofn ${card.build}, not ${build}, so it gets no point of this sweep.`);
  if (own.length === 0) news.push(`No worker is at ${server}. Waiting for one: start it with kofn worker --redis URL.`);
  const shared = own.find((card, index) => own.findIndex(({ host }) => host === card.host) < index);
  if (isLive && shared !== undefined) {
    news.push(`Warning: several workers run on ${shared.host}, and may disturb each other's measurements.`);
  }
  return news;
}
