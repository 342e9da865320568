// Messages between a leader and its generators, through Redis's publish and subscribe. Redis keeps none of them, so
// no later run can find one, and it tells a sender at once when nobody listens any more.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { deserialize, serialize } from 'node:v8';
import type { Redis } from 'ioredis';
import { messageOf } from '../../../core/errors.ts';
import { briefly, oneAtATime, repeat, waitFor } from '../../../services/waiting.ts';
import { SILENCE_SECONDS, silenceOf } from '../../engines/live/team/generator-link.ts';
import type { Channel } from '../../engines/live/team/protocol.ts';
import { KEYS } from './protocol.ts';

const PING_EVERY_MS = 500;
/** Redis drops a subscriber that has some megabytes waiting, so a longer message waits in a key. */
const MAX_PUBLISHED_BYTES = 2 ** 20;
const LONG_MESSAGE_SECONDS = 60;

interface Party {
  address: string;
  name: string;
}

/** With none of these it is only a sign of life. */
interface Content {
  bytes?: Buffer;
  key?: string;
  farewell?: string;
}

interface Envelope extends Content {
  from: Party;
  /** Counts from 0, so that one that was lost in a reconnection is missed. */
  number: number;
}

/** One end of a conversation. The other end hears of it by its first sign of life. */
export class Line<Out, In> implements Channel<Out, In> {
  readonly name: string;
  readonly through = 'Redis';
  private readonly losing = new AbortController();
  readonly lost = this.losing.signal;
  onMessage: (message: In) => void = () => {};
  private readonly inOrder = oneAtATime();
  private onHeard = (): void => {};
  private published = 0;
  private received = 0;

  constructor(
    private readonly redis: Redis,
    private readonly own: Party,
    private readonly other: Party,
  ) {
    this.name = other.name;
    const stopPinging = repeat(PING_EVERY_MS, () => this.publish({}));
    this.lost.addEventListener('abort', stopPinging);
    waitFor({ what: 'a sign of life', seconds: SILENCE_SECONDS }, (onProgress) => {
      this.onHeard = onProgress;
      return once(this.lost, 'abort');
    }).catch(() => this.losing.abort(silenceOf(this)));
    this.publish({});
  }

  send(message: Out): void {
    if (this.lost.aborted) return;
    const bytes = serialize(message);
    if (bytes.length <= MAX_PUBLISHED_BYTES) {
      this.publish({ bytes });
      return;
    }
    const key = `${KEYS.line(this.own.address)}:${randomUUID()}`;
    this.redis.set(key, bytes, 'EX', LONG_MESSAGE_SECONDS).catch((error) => this.fail(error));
    this.publish({ key });
  }

  /** `farewell` is the reason that the other end is given. */
  async close(farewell: string): Promise<void> {
    this.losing.abort(farewell);
    await briefly(this.publish({ farewell }));
  }

  receive({ number, bytes, key, farewell }: Envelope): void {
    this.onHeard();
    this.inOrder(async () => {
      if (number !== this.received++) throw new Error('a message was lost');
      const content = key === undefined ? bytes : await this.take(key);
      if (farewell !== undefined) this.losing.abort(farewell);
      if (content !== undefined && !this.lost.aborted) this.onMessage(deserialize(content));
    }).catch((error) => this.fail(error));
  }

  private async take(key: string): Promise<Buffer> {
    const [bytes] = await Promise.all([this.redis.getBuffer(key), this.redis.del(key)]);
    if (bytes === null) throw new Error('a message was lost');
    return bytes;
  }

  private async publish(content: Content): Promise<void> {
    const envelope: Envelope = { ...content, from: this.own, number: this.published++ };
    try {
      const listeners = await this.redis.publish(KEYS.line(this.other.address), serialize(envelope));
      // Its farewell, if it said one, is still on the way, and gives the better reason.
      if (listeners === 0) setTimeout(() => this.losing.abort('it died, or lost Redis'), PING_EVERY_MS / 5);
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.losing.abort(`its line through Redis broke: ${messageOf(error)}`);
  }
}

/** An address at which this process can be reached, with all of its lines. */
export class Switchboard<Out, In> {
  readonly own: Party;
  onCall: (line: Line<Out, In>) => void = () => {};
  private readonly lines = new Map<string, Line<Out, In>>();
  private readonly subscriber: Redis;

  constructor(
    private readonly redis: Redis,
    name: string,
  ) {
    this.own = { address: randomUUID(), name };
    this.subscriber = redis.duplicate().on('error', () => {});
    this.subscriber.on('messageBuffer', (_channel, bytes) => this.receive(bytes));
  }

  async listen(): Promise<void> {
    await this.subscriber.subscribe(KEYS.line(this.own.address));
  }

  call(other: Party): Line<Out, In> {
    const line = new Line<Out, In>(this.redis, this.own, other);
    this.lines.set(other.address, line);
    return line;
  }

  async close(farewell: string): Promise<void> {
    this.subscriber.removeAllListeners('messageBuffer');
    await Promise.all([...this.lines.values()].map((line) => line.close(farewell)));
    this.subscriber.disconnect();
  }

  private receive(bytes: Buffer): void {
    try {
      const envelope: Envelope = deserialize(bytes);
      if (!this.lines.has(envelope.from.address)) this.onCall(this.call(envelope.from));
      this.lines.get(envelope.from.address)?.receive(envelope);
    } catch {
      // If it was part of a conversation, the next envelope shows the gap.
    }
  }
}
