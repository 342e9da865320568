// One Redis hash for each node, with a field for each record. It is as durable as the server is set up to be.
import { Redis } from 'ioredis';
import { messageOf, RunError } from '../../core/errors.ts';
import { addressText, parseAddress } from './address-text.ts';
import type { PieceAddress, Store } from './store.ts';

const CONNECT_TIMEOUT_MS = 3000;
const RECONNECT_DELAY_MS = 200;
/** Long enough to move the largest piece. */
const COMMAND_TIMEOUT_MS = 60_000;

/** The messages leave the URL out, since it may hold a password. */
function parseUrl(text: string): { url: URL; passwords: string[] } {
  try {
    const url = new URL(text);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname)) {
      const passwords = [decodeURIComponent(url.password), url.searchParams.get('password') ?? ''];
      return { url, passwords: passwords.filter(Boolean) };
    }
  } catch {
    // Refused below, in the same words.
  }
  throw new RunError('The Redis URL must look like redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], percent-encoded.');
}

export class RedisStore implements Store {
  private readonly redis: Redis;
  private readonly hash: string;
  private readonly host: string;
  private readonly passwords: string[];

  static async open(url: string, namespace: string, node: number): Promise<RedisStore> {
    const store = new RedisStore(url, `kofn:pieces:v1:${JSON.stringify(namespace)}:${node}`);
    await store.attempt(store.connect());
    return store;
  }

  private constructor(urlText: string, hash: string) {
    const { url, passwords } = parseUrl(urlText);
    this.hash = hash;
    this.host = url.host;
    this.passwords = passwords;
    // While Redis is away a task fails at once: held back, it would pass for a slow store.
    this.redis = new Redis(url.href, {
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: COMMAND_TIMEOUT_MS,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_DELAY_MS,
    });
    // Each failure also reaches the command that it hits.
    this.redis.on('error', () => {});
  }

  async put(address: PieceAddress, record: Buffer): Promise<void> {
    await this.attempt(this.redis.hset(this.hash, addressText(address), record));
  }

  async get(address: PieceAddress): Promise<Buffer | undefined> {
    return (await this.attempt(this.redis.hgetBuffer(this.hash, addressText(address)))) ?? undefined;
  }

  async delete(address: PieceAddress): Promise<void> {
    await this.attempt(this.redis.hdel(this.hash, addressText(address)));
  }

  async list(): Promise<PieceAddress[]> {
    // HSCAN would move every record along with its name.
    const fields = await this.attempt(this.redis.hkeys(this.hash));
    return fields.flatMap((field) => parseAddress(field) ?? []);
  }

  async clear(): Promise<void> {
    await this.attempt(this.redis.unlink(this.hash));
  }

  async close(): Promise<void> {
    this.redis.disconnect();
  }

  private async connect(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise((resolve, reject) => {
        timer = setTimeout(reject, CONNECT_TIMEOUT_MS, new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`));
        // The event names the cause; the promise says only that the connection closed.
        this.redis.once('error', reject);
        this.redis.connect().then(resolve, reject);
      });
    } catch (error) {
      this.redis.disconnect();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  private async attempt<T>(command: Promise<T>): Promise<T> {
    try {
      return await command;
    } catch (error) {
      // A server that does not know a command quotes its arguments. For the same reason the error is not kept as a cause.
      const reason = this.passwords.reduce((text, password) => text.replaceAll(password, '***'), reasonOf(error));
      throw new RunError(`Cannot use Redis at ${this.host}: ${reason}`);
    }
  }
}

function reasonOf(error: unknown): string {
  // A name with several addresses fails with one error for each, and no message of its own.
  const message = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  return /enableOfflineQueue|maxRetriesPerRequest/.test(message) ? 'the connection is lost' : message;
}
