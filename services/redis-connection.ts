import { Redis, type RedisOptions } from 'ioredis';
import { InputError, messageOf, RunError } from '../core/errors.ts';
import { within } from './waiting.ts';

const CONNECT_MS = 3000;
const RECONNECT_DELAY_MS = 200;

/** Commands fail at once while Redis is away, and after this long without an answer. */
export function failingFast(commandTimeoutMs: number): RedisOptions {
  return { enableOfflineQueue: false, maxRetriesPerRequest: 0, commandTimeout: commandTimeoutMs };
}

/** Commands wait through an outage, as BullMQ requires. Whoever cannot wait sets a deadline. */
export const WAITING: RedisOptions = { maxRetriesPerRequest: null };

function parseUrl(text: string, flag: string): URL {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname)) return url;
  } catch {
    // Refused below, without the text, which may hold a password.
  }
  throw new InputError(`${flag} must look like redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], percent-encoded.`);
}

/** A connection to Redis that reconnects by itself, and whose errors name the server but never its password. */
export class RedisConnection {
  readonly redis: Redis;
  /** For messages. */
  readonly server: string;

  /** `flag` is where the URL came from. */
  static async open(url: string, flag: string, options: RedisOptions): Promise<RedisConnection> {
    const connection = new RedisConnection(parseUrl(url, flag), options);
    const { redis } = connection;
    try {
      // The event names the cause; the promise says only that the connection closed.
      const connected = new Promise((resolve, reject) => redis.once('error', reject).connect().then(resolve, reject));
      await within(CONNECT_MS, connected);
      return connection;
    } catch (error) {
      connection.close();
      throw connection.failure(error);
    }
  }

  private constructor(url: URL, options: RedisOptions) {
    this.server = url.host;
    this.redis = new Redis(url.href, {
      ...options,
      lazyConnect: true,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_DELAY_MS,
    });
    // Each failure also reaches the command that it hits.
    this.redis.on('error', () => {});
  }

  async attempt<T>(command: Promise<T>): Promise<T> {
    try {
      return await command;
    } catch (error) {
      throw this.failure(error);
    }
  }

  failure(error: unknown): RunError {
    // A name with several addresses fails with one error for each, and no message of its own.
    const message = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    const reason = /enableOfflineQueue|maxRetriesPerRequest/.test(message) ? 'the connection is lost' : message;
    // A server that does not know a command quotes its arguments. For the same reason the error is not kept as a cause.
    const { password } = this.redis.options;
    return new RunError(
      `Cannot use Redis at ${this.server}: ${password ? reason.replaceAll(password, '***') : reason}`,
    );
  }

  close(): void {
    this.redis.disconnect();
  }
}
