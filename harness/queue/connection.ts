import { Redis } from 'ioredis';
import { InputError, messageOf, RunError } from '../../core/errors.ts';
import { within } from './waiting.ts';

const CONNECT_MS = 3000;
const RECONNECT_DELAY_MS = 500;

function isRedisUrl(text: string): boolean {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    return /^rediss?:$/.test(url.protocol) && url.hostname !== '' && /^\/?\d*$/.test(url.pathname);
  } catch {
    return false;
  }
}

/** The queue's Redis. As BullMQ requires, commands wait through an outage, so whoever cannot wait sets a deadline. */
export class Connection {
  readonly redis: Redis;
  /** For messages: it holds no password. */
  readonly server: string;

  /** `flag` is where the URL came from. */
  static async open(url: string, flag: string): Promise<Connection> {
    if (!isRedisUrl(url)) {
      throw new InputError(`${flag} must look like redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], percent-encoded.`);
    }
    const connection = new Connection(url);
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

  private constructor(url: string) {
    this.server = new URL(url).host;
    this.redis = new Redis(url, {
      lazyConnect: true,
      maxRetriesPerRequest: null,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_DELAY_MS,
    });
    this.redis.on('error', () => {});
  }

  failure(error: unknown): RunError {
    // A name with several addresses fails with one error for each, and a server may quote a command's arguments.
    const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    const { password } = this.redis.options;
    return new RunError(
      `Cannot use Redis at ${this.server}: ${password ? reason.replaceAll(password, '***') : reason}`,
    );
  }

  close(): void {
    this.redis.disconnect();
  }
}
