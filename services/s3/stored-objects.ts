import { clockSeconds } from '../clock.ts';
import { type Body, GeneratedBodies, holds } from './body.ts';
import type { OwnPrefix } from './own-prefix.ts';
import type { Extent, ObjectId, ReadableObjects, ReadCheck, Verdict } from './reading.ts';
import { isSuccess, type S3Client, type S3Reply } from './s3-client.ts';

/** What is known of an object's writes, for another thread or machine. Its times count from when it was taken. */
export interface ObjectHistory {
  id: ObjectId;
  replacedBeforeSeconds: number;
  acknowledgedSeconds: number[];
}

/** The writes of one object. The system orders those that overlap, so a read may return any of several. */
class StoredObject {
  /** When the latest acknowledged write began. What was acknowledged before then has been replaced. */
  replacedBeforeSeconds = Number.NEGATIVE_INFINITY;
  /** By version. Infinity for a write that is out or failed, since it may take effect at any time. */
  acknowledgedSeconds: number[] = [];

  constructor(
    readonly id: ObjectId,
    private readonly bodies: GeneratedBodies,
  ) {}

  get exists(): boolean {
    return Number.isFinite(this.replacedBeforeSeconds);
  }

  history(): ObjectHistory {
    const nowSeconds = clockSeconds();
    return {
      id: this.id,
      replacedBeforeSeconds: this.replacedBeforeSeconds - nowSeconds,
      acknowledgedSeconds: this.acknowledgedSeconds.map((seconds) => seconds - nowSeconds),
    };
  }

  takeOver({ replacedBeforeSeconds, acknowledgedSeconds }: ObjectHistory): void {
    const nowSeconds = clockSeconds();
    this.replacedBeforeSeconds = replacedBeforeSeconds + nowSeconds;
    this.acknowledgedSeconds = acknowledgedSeconds.map((seconds) => seconds + nowSeconds);
  }

  beginWrite(): { body: Body; acknowledge(): void } {
    const version = this.acknowledgedSeconds.push(Number.POSITIVE_INFINITY) - 1;
    const beganSeconds = clockSeconds();
    return {
      body: this.bodyOf(version),
      acknowledge: (): void => {
        this.acknowledgedSeconds[version] = clockSeconds();
        this.replacedBeforeSeconds = Math.max(this.replacedBeforeSeconds, beganSeconds);
      },
    };
  }

  bodyOf(version: number): Body {
    return this.bodies.of(this.id.object, version, this.id.bytes);
  }
}

/** Follows the latest version that has all the bytes so far, so that none of them need be kept. */
class VersionCheck implements ReadCheck {
  private readonly replacedBeforeSeconds: number;
  /** −1 once there is none. */
  private version = 0;
  private body: Body | null = null;
  private offset: number;

  constructor(
    private readonly stored: StoredObject,
    private readonly start: number,
  ) {
    this.replacedBeforeSeconds = stored.replacedBeforeSeconds;
    this.offset = start;
  }

  take(bytes: Buffer): void {
    if (this.body === null) {
      // A write that began after the read may still have come first.
      this.version = this.stored.acknowledgedSeconds.length - 1;
      this.body = this.stored.bodyOf(this.version);
    }
    const earlier = this.body;
    while (this.version >= 0 && !(holds(this.body, this.offset, bytes) && this.beginsLike(earlier, this.body)))
      this.body = this.stored.bodyOf(--this.version);
    this.offset += bytes.length;
  }

  verdict(): Verdict {
    if (this.version < 0) return 'wrong';
    // Without a byte, no version can be told from another.
    if (this.body === null) return 'fresh';
    return this.stored.acknowledgedSeconds[this.version] < this.replacedBeforeSeconds ? 'stale' : 'fresh';
  }

  /** The bytes so far were those of `earlier`, which so stands in for them. */
  private beginsLike(earlier: Body, body: Body): boolean {
    for (let at = this.start; body !== earlier && at < this.offset; ) {
      const bytes = earlier.from(at).subarray(0, this.offset - at);
      if (!holds(body, at, bytes)) return false;
      at += bytes.length;
    }
    return true;
  }
}

/** What kofn has stored in one bucket. It lasts from point to point, so that no object is stored twice. */
export class StoredObjects implements ReadableObjects {
  readonly client: S3Client;
  readonly expectation = 'what was written';
  private readonly byName = new Map<string, StoredObject>();

  constructor(
    readonly prefix: OwnPrefix,
    private readonly bodies = new GeneratedBodies(),
  ) {
    this.client = prefix.client;
  }

  of(id: ObjectId): StoredObject {
    const known = this.byName.get(id.name);
    if (known !== undefined) return known;
    const stored = new StoredObject(id, this.bodies);
    this.byName.set(id.name, stored);
    return stored;
  }

  keyOf({ name }: ObjectId): string {
    return this.prefix.prefix + name;
  }

  checkOf({ id, offsetBytes }: Extent): ReadCheck {
    return new VersionCheck(this.of(id), Math.max(0, offsetBytes));
  }

  /** A timed write of a new version. Gives the function that gives it up. */
  write(id: ObjectId, partBytes: number, onReply: (reply: S3Reply) => void): () => void {
    const { body, acknowledge } = this.of(id).beginWrite();
    return this.prefix.put({ name: id.name, body, partBytes }, (reply) => {
      if (isSuccess(reply)) acknowledge();
      onReply(reply);
    });
  }

  async store(id: ObjectId, partBytes: number, signal: AbortSignal): Promise<void> {
    const { body, acknowledge } = this.of(id).beginWrite();
    await this.prefix.store({ name: id.name, body, partBytes }, signal);
    acknowledge();
  }

  takeOver(histories: ObjectHistory[]): void {
    for (const history of histories) this.of(history.id).takeOver(history);
  }
}
