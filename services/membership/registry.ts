// The hosts that are alive, in Redis. Redis expires each entry by its own clock, so no two clocks are ever compared.
// Whoever can write to Redis could list an address of their own, and a coordinator would send it the token.
// So each entry carries a signature made with the token, and one without it counts for nothing.
import type { Redis } from 'ioredis';
import { messageOf } from '../../core/errors.ts';
import { seal, signatureOf, unseal } from '../access.ts';
import { failingFast, RedisConnection } from '../redis-connection.ts';
import { compareText, type Member } from './member.ts';

const HOST_PREFIX = 'kofn:hosts:v1:';
const SEATS_PREFIX = 'kofn:seats:v1:';
const ENTRY_LIFE_MS = 5000;
const ANSWER_WAIT_MS = 3000;

export class Registry {
  /** For messages: it holds no password. */
  readonly server: string;
  /** Each token has a lasting cluster of its own. */
  readonly seatsKey: string;
  private readonly redis: Redis;

  static async open(url: string, token: string | undefined): Promise<Registry> {
    return new Registry(await RedisConnection.open(url, '--redis', failingFast(ANSWER_WAIT_MS)), token);
  }

  private constructor(
    private readonly connection: RedisConnection,
    private readonly token: string | undefined,
  ) {
    this.server = connection.server;
    this.seatsKey = SEATS_PREFIX + signatureOf(SEATS_PREFIX, token).slice(0, 16);
    this.redis = connection.redis;
  }

  async renew(member: Member): Promise<void> {
    await this.connection.attempt(
      this.redis.set(HOST_PREFIX + member.address, seal(member, this.token), 'PX', ENTRY_LIFE_MS),
    );
  }

  async withdraw(member: Member): Promise<void> {
    await this.connection.attempt(this.redis.del(HOST_PREFIX + member.address));
  }

  /** In order of address. `strangers` counts the entries made with another token. */
  async list(): Promise<{ members: Member[]; strangers: number }> {
    const pages = await this.connection.attempt(
      this.redis.scanStream({ match: `${HOST_PREFIX}*`, count: 1000 }).toArray(),
    );
    const keys = [...new Set<string>(pages.flat())];
    const entries = keys.length === 0 ? [] : await this.connection.attempt(this.redis.mget(keys));
    const present = entries.filter((entry) => entry !== null);
    const members = present.flatMap((entry) => unseal<Member>(entry, this.token) ?? []);
    members.sort((a, b) => compareText(a.address, b.address));
    return { members, strangers: present.length - members.length };
  }

  /** The hosts of the lasting cluster, in the order of its nodes. */
  async seats(): Promise<Member[] | undefined> {
    const entry = await this.connection.attempt(this.redis.get(this.seatsKey));
    return entry === null ? undefined : unseal<Member[]>(entry, this.token);
  }

  async saveSeats(seats: Member[]): Promise<void> {
    await this.connection.attempt(this.redis.set(this.seatsKey, seal(seats, this.token)));
  }

  close(): void {
    this.connection.close();
  }
}

const HEARTBEAT_MS = 1000;

/** Keeps a member listed, through any outage of Redis, and gives the function that takes it off the list. */
export async function keepListed(
  registry: Registry,
  member: Member,
  report: (message: string) => void,
): Promise<() => Promise<void>> {
  await registry.renew(member);
  let isListed = true;
  const beat = async (): Promise<void> => {
    const failure = await registry.renew(member).catch(messageOf);
    if (failure !== undefined && isListed) report(`Warning: ${failure}. This node serves on, and keeps trying.`);
    if (failure === undefined && !isListed) report('Listed in Redis again.');
    isListed = failure === undefined;
  };
  const timer = setInterval(beat, HEARTBEAT_MS);
  return async () => {
    clearInterval(timer);
    // The entry expires anyway.
    await registry.withdraw(member).catch(() => {});
  };
}
