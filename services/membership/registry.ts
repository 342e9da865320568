// The hosts that are alive, in Redis. Redis expires each entry by its own clock, so no two clocks are ever compared.
import { Redis } from 'ioredis';
import { InputError, messageOf, RunError } from '../../core/errors.ts';
import { compareText, type Member } from './member.ts';
import { seal, signatureOf, unseal } from './seal.ts';

const HOST_PREFIX = 'kofn:hosts:v1:';
const SEATS_PREFIX = 'kofn:seats:v1:';
const ENTRY_LIFE_MS = 5000;
const ANSWER_WAIT_MS = 3000;
const RECONNECT_DELAY_MS = 500;

function parseUrl(text: string): URL {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname)) return url;
  } catch {
    // Refused below, without the text, which may hold a password.
  }
  throw new InputError('--redis must look like redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], percent-encoded.');
}

export class Registry {
  /** For messages: it holds no password. */
  readonly server: string;
  /** Each token has a lasting cluster of its own. */
  readonly seatsKey: string;
  private readonly redis: Redis;
  private readonly token: string | undefined;
  private connectionError: unknown;

  static async open(url: string, token: string | undefined): Promise<Registry> {
    const registry = new Registry(parseUrl(url), token);
    await registry.attempt(registry.redis.connect()).catch((error) => {
      registry.close();
      throw error;
    });
    return registry;
  }

  private constructor(url: URL, token: string | undefined) {
    this.server = url.host;
    this.token = token;
    this.seatsKey = SEATS_PREFIX + signatureOf(SEATS_PREFIX, token).slice(0, 16);
    this.redis = new Redis(url.href, {
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      connectTimeout: ANSWER_WAIT_MS,
      commandTimeout: ANSWER_WAIT_MS,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_DELAY_MS,
    });
    // The event names the cause; a command says only that there is no connection.
    this.redis.on('error', (error) => {
      this.connectionError = error instanceof AggregateError ? error.errors[0] : error;
    });
    this.redis.on('ready', () => {
      this.connectionError = undefined;
    });
  }

  async renew(member: Member): Promise<void> {
    await this.attempt(this.redis.set(HOST_PREFIX + member.address, seal(member, this.token), 'PX', ENTRY_LIFE_MS));
  }

  async withdraw(member: Member): Promise<void> {
    await this.attempt(this.redis.del(HOST_PREFIX + member.address));
  }

  /** In order of address. `strangers` counts the entries made with another token. */
  async list(): Promise<{ members: Member[]; strangers: number }> {
    const pages = await this.attempt(this.redis.scanStream({ match: `${HOST_PREFIX}*`, count: 1000 }).toArray());
    const keys = [...new Set<string>(pages.flat())];
    const entries = keys.length === 0 ? [] : await this.attempt(this.redis.mget(keys));
    const present = entries.filter((entry) => entry !== null);
    const members = present.flatMap((entry) => unseal<Member>(entry, this.token) ?? []);
    members.sort((a, b) => compareText(a.address, b.address));
    return { members, strangers: present.length - members.length };
  }

  /** The hosts of the lasting cluster, in the order of its nodes. */
  async seats(): Promise<Member[] | undefined> {
    const entry = await this.attempt(this.redis.get(this.seatsKey));
    return entry === null ? undefined : unseal<Member[]>(entry, this.token);
  }

  async saveSeats(seats: Member[]): Promise<void> {
    await this.attempt(this.redis.set(this.seatsKey, seal(seats, this.token)));
  }

  close(): void {
    this.redis.disconnect();
  }

  private async attempt<T>(command: Promise<T>): Promise<T> {
    try {
      return await command;
    } catch (error) {
      // A server that does not know a command quotes its arguments.
      const { password } = this.redis.options;
      const reason = messageOf(this.connectionError ?? error);
      throw new RunError(
        `Cannot use Redis at ${this.server}: ${password ? reason.replaceAll(password, '***') : reason}`,
      );
    }
  }
}
