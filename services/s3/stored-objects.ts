import type { Storage } from '../../core/scenario.ts';
import type { Steps } from '../../core/steps.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import { clockSeconds } from '../clock.ts';
import type { ObjectContents } from '../load/object-contents.ts';
import { areSameBytes, type Parts } from '../parts.ts';

/** An S3 object has one size, so where a trace gives an object several, each is an object of its own. */
export interface ObjectId {
  name: string;
  object: number;
  bytes: number;
}

export function objectFor({ object, sizeFactor }: Pick<Arrival, 'object' | 'sizeFactor'>, storage: Storage): ObjectId {
  const bytes = Math.round(storage.objectBytes * sizeFactor);
  return { name: `${object}-${bytes}B`, object, bytes };
}

export type Verdict = 'fresh' | 'stale' | 'wrong';

/** What is known of an object's writes, for another thread or machine. Its times count from when it was taken. */
export interface ObjectHistory {
  id: ObjectId;
  replacedBeforeSeconds: number;
  acknowledgedSeconds: number[];
}

/** The writes of one object. The system orders those that overlap, so a read may return any of several. */
export class StoredObject {
  /** When the latest acknowledged write began. What was acknowledged before then has been replaced. */
  replacedBeforeSeconds = Number.NEGATIVE_INFINITY;
  /** By version. Infinity for a write that is out or failed, since it may take effect at any time. */
  private acknowledgedSeconds: number[] = [];

  constructor(readonly id: ObjectId) {}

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

  beginWrite(contents: ObjectContents): { body: Buffer; acknowledge(): void } {
    const version = this.acknowledgedSeconds.push(Number.POSITIVE_INFINITY) - 1;
    const beganSeconds = clockSeconds();
    return {
      body: this.bytesOf(version, contents),
      acknowledge: (): void => {
        this.acknowledgedSeconds[version] = clockSeconds();
        this.replacedBeforeSeconds = Math.max(this.replacedBeforeSeconds, beganSeconds);
      },
    };
  }

  /** `replacedBeforeSeconds` is as it stood when the read began. */
  *judge(chunks: Parts, replacedBeforeSeconds: number, contents: ObjectContents): Steps<Verdict> {
    for (let version = this.acknowledgedSeconds.length - 1; version >= 0; version--) {
      if (yield* areSameBytes(chunks, this.bytesOf(version, contents)))
        return this.acknowledgedSeconds[version] < replacedBeforeSeconds ? 'stale' : 'fresh';
    }
    return 'wrong';
  }

  private bytesOf(version: number, contents: ObjectContents): Buffer {
    return contents.of(this.id.object, version).subarray(0, this.id.bytes);
  }
}

/** What kofn has stored in one bucket. It lasts from point to point, so that no object is stored twice. */
export class StoredObjects {
  private readonly byName = new Map<string, StoredObject>();

  of(id: ObjectId): StoredObject {
    const stored = this.byName.get(id.name) ?? new StoredObject(id);
    this.byName.set(id.name, stored);
    return stored;
  }

  takeOver(histories: ObjectHistory[]): void {
    for (const history of histories) this.of(history.id).takeOver(history);
  }
}
