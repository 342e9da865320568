import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../core/errors.ts';
import { elementIn, explanationOf, mayPass, textOf } from './failures.ts';
import { isSuccess, replyWithin, type S3Client, type S3Reply, type S3Request } from './s3-client.ts';

/** `kofn-20260131T120000Z-0123456789abcdef/`. Nothing outside a prefix of this form is ever written or removed. */
export const OWN_PREFIX = /^kofn-\d{8}T\d{6}Z-[\da-f]{16}\/$/;
const OWN_NAME = /^\w[\w-]*$/;

export const UNTIMED = { lanes: 8, patienceSeconds: 60, tries: 6, firstPauseMs: 50 };
/** A server may finish a write whose client has gone, so removal waits this long for those that are out. */
const WRITES_WAIT_MS = 15_000;

export function freshPrefix(): string {
  return `kofn-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-${randomBytes(8).toString('hex')}/`;
}

/** Works through the items a few at a time. The first failure stops the rest, and is thrown once all have stopped. */
export async function inLanes<T>(items: Iterable<T>, lanes: number, work: (item: T) => Promise<void>): Promise<void> {
  const remaining = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const lane = async (): Promise<void> => {
    for (let next = remaining.next(); !next.done && failures.length === 0; next = remaining.next())
      await work(next.value).catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  if (failures.length > 0) throw failures[0];
}

class StillThereError extends RunError {}

/** One version of one object. `name` is its key without the prefix. */
type Entry = { name: string; versionId?: string };
const idOf = ({ name, versionId = '' }: Entry): string => `${name}?${versionId}`;

/** What another generator wrote under the prefix. `doubt` says why it may have written more. */
export interface Written {
  entries: Entry[];
  doubt: string | null;
}

/** The part of a bucket that one command owns. It notes whatever is written there, so that it can remove it. */
export class OwnPrefix {
  private readonly written = new Map<string, Entry>();
  private readonly writesOut = new Set<Promise<void>>();
  private isVersioned = false;
  private adoptedDoubt: string | null = null;

  constructor(
    readonly client: S3Client,
    readonly prefix: string,
  ) {
    if (!OWN_PREFIX.test(prefix)) throw new TypeError(`${prefix} is not a prefix of kofn's.`);
  }

  get url(): string {
    return `s3://${this.client.access.bucket}/${this.prefix}`;
  }

  requestFor(method: S3Request['method'], name: string, expectedBytes?: number): S3Request {
    return { method, key: this.prefix + name, expectedBytes };
  }

  /** One attempt. Gives the function that hangs up. */
  put(name: string, body: Buffer, onReply: (reply: S3Reply) => void): () => void {
    if (!OWN_NAME.test(name)) throw new TypeError(`${name} is not a name of kofn's.`);
    let markEnded = (): void => {};
    const ended = new Promise<void>((resolve) => {
      markEnded = resolve;
    });
    this.writesOut.add(ended);
    return this.client.send({ method: 'PUT', key: this.prefix + name, body }, (reply) => {
      const versionId = reply.headers['x-amz-version-id'];
      const isRefused = reply.status >= 300 && reply.status < 500;
      const isUnsent = reply.status === 0 && !mayPass(reply) && reply.error?.code !== 'ETIMEDOUT';
      if (!isRefused && !isUnsent) this.written.set(idOf({ name, versionId }), { name, versionId });
      this.isVersioned ||= versionId !== undefined;
      this.writesOut.delete(ended);
      markEnded();
      onReply(reply);
    });
  }

  /** For work before and after a run, which unlike a timed request is tried again if the server is busy. */
  async insist(doing: string, attempt: () => Promise<S3Reply>, signal?: AbortSignal): Promise<S3Reply> {
    for (let tries = 1; ; tries++) {
      signal?.throwIfAborted();
      const reply = await attempt();
      if (isSuccess(reply)) return reply;
      if (tries === UNTIMED.tries || !mayPass(reply)) {
        const { access } = this.client;
        const place = `${access.endpoint.origin}/${access.bucket}`;
        throw new RunError(`Could not ${doing} at ${place}: ${explanationOf(reply, access)}`);
      }
      await sleep(UNTIMED.firstPauseMs * 2 ** (tries - 1));
    }
  }

  async store(name: string, body: Buffer, signal?: AbortSignal): Promise<void> {
    const attempt = (): Promise<S3Reply> =>
      replyWithin(UNTIMED.patienceSeconds, (onReply) => this.put(name, body, onReply));
    await this.insist('store an object', attempt, signal);
  }

  /** Shows, with one small object, that kofn can write, read and remove here, before it writes any more. */
  async probe(signal?: AbortSignal): Promise<void> {
    await this.store('probe', Buffer.from('kofn'), signal);
    await this.insist('read an object', () => this.call(this.requestFor('GET', 'probe')), signal);
    await this.remove([...this.written.values()]);
  }

  /** Waits for the writes that are out, hangs up, and tells what there is to remove. */
  async stopWriting(): Promise<Written> {
    await Promise.race([Promise.all(this.writesOut), sleep(WRITES_WAIT_MS, undefined, { ref: false })]);
    const unanswered = this.writesOut.size;
    this.client.hangUp();
    await Promise.all(this.writesOut);
    const doubt = unanswered > 0 ? `${unanswered} of its writes got no answer, and may yet be stored.` : null;
    return { entries: [...this.written.values()], doubt: doubt ?? this.adoptedDoubt };
  }

  adopt({ entries, doubt }: Written): void {
    for (const entry of entries) if (OWN_NAME.test(entry.name)) this.written.set(idOf(entry), entry);
    this.adoptedDoubt ??= doubt;
  }

  /** Removes what was written, and whatever else a listing shows under the prefix. */
  async removeWritten(): Promise<void> {
    const { entries, doubt } = await this.stopWriting();
    if (entries.length === 0) return;
    // In a versioned bucket, a removal without a version would only add a marker. The listing finds those writes.
    const known = entries.filter(({ versionId }) => !this.isVersioned || versionId !== undefined);
    await this.remove(known);
    // A key need not be allowed to list.
    await this.removeListed().catch((error) => {
      if (known.length < entries.length || error instanceof StillThereError) throw error;
    });
    if (doubt !== null) throw new RunError(doubt);
  }

  /** For what a killed command left. Gives the number of objects and versions removed. */
  async removeLeftovers(): Promise<number> {
    const versioning = await this.call({ method: 'GET', key: '', query: { versioning: '' } });
    this.isVersioned = isSuccess(versioning) && elementIn(textOf(versioning), 'Status') !== undefined;
    return this.removeListed();
  }

  call(request: S3Request): Promise<S3Reply> {
    return this.client.call(request, UNTIMED.patienceSeconds);
  }

  /** Each round lists the first page of what is left, so no page needs a token. */
  private async removeListed(): Promise<number> {
    const seen = new Set<string>();
    for (;;) {
      const page = await this.firstPage();
      const fresh = page.filter((entry) => !seen.has(idOf(entry)));
      if (fresh.length === 0) {
        await inLanes(page, UNTIMED.lanes, (entry) => this.checkGone(entry));
        return seen.size;
      }
      for (const entry of fresh) seen.add(idOf(entry));
      await this.remove(fresh);
    }
  }

  /** A listing may lag behind a removal, so the object itself is asked for. */
  private async checkGone({ name, versionId }: Entry): Promise<void> {
    const reply = await this.call({ ...this.requestFor('HEAD', name), query: versionId ? { versionId } : undefined });
    if (isSuccess(reply))
      throw new StillThereError(`The server still has ${name}, though it said that it had removed it.`);
  }

  private async firstPage(): Promise<Entry[]> {
    const { prefix } = this;
    const query = { ...(this.isVersioned ? { versions: '' } : { 'list-type': '2' }), prefix } as Record<string, string>;
    const page = await this.insist('list the objects', () => this.call({ method: 'GET', key: '', query }));
    return [...textOf(page).matchAll(/<(Contents|Version|DeleteMarker)>(.*?)<\/\1>/gs)].flatMap(([, , item]) => {
      const key = elementIn(item, 'Key') ?? '';
      const name = key.slice(prefix.length);
      // A server that ignores the prefix must not cost anybody an object.
      return key.startsWith(prefix) && OWN_NAME.test(name) ? { name, versionId: elementIn(item, 'VersionId') } : [];
    });
  }

  private remove(entries: Entry[]): Promise<void> {
    return inLanes(entries, UNTIMED.lanes, async (entry) => {
      const { name, versionId } = entry;
      const request = { ...this.requestFor('DELETE', name), query: versionId ? { versionId } : undefined };
      await this.insist('remove an object', async () => {
        const reply = await this.call(request);
        return reply.status === 404 ? { ...reply, status: 204 } : reply;
      });
      this.written.delete(idOf(entry));
    });
  }
}
