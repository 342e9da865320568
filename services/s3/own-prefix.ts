import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../core/errors.ts';
import { type Body, bodyOf } from './body.ts';
import { elementIn, mayPass, textOf } from './failures.ts';
import { beginUpload, finishUpload, type UploadCall, withLateError } from './multipart.ts';
import { isSuccess, type S3Client, type S3Reply, type S3Request } from './s3-client.ts';
import { callPatiently, demandSuccess, inLanes, insist, UNTIMED, withRetries } from './untimed.ts';
import { elementsIn, valueIn } from './xml.ts';

/** `kofn-20260131T120000Z-0123456789abcdef/`. Nothing outside a prefix of this form is ever written or removed. */
export const OWN_PREFIX = /^kofn-\d{8}T\d{6}Z-[\da-f]{16}\/$/;
const OWN_NAME = /^\w[\w-]*$/;

/** A server may finish a write whose client has gone, so removal waits this long for those that are out. */
const WRITES_WAIT_MS = 15_000;

export function freshPrefix(): string {
  return `kofn-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-${randomBytes(8).toString('hex')}/`;
}

/** Something was seen and could not be removed, which is worse than a listing that was refused. */
export class StillThereError extends RunError {}

/** One version of one object, or an unfinished upload of it. `name` is its key without the prefix. */
type Entry = { name: string; versionId?: string; uploadId?: string };
const idOf = ({ name, versionId = '', uploadId = '' }: Entry): string => `${name}?${versionId}?${uploadId}`;

/** What another generator wrote under the prefix. `doubt` says why it may have written more. */
export interface Written {
  entries: Entry[];
  doubt: string | null;
  /** Whether an upload may have begun whose ID never came. Only a listing finds it. */
  hasUnknownUploads: boolean;
}

/** A body above `partBytes` goes up in parts. */
export interface Write {
  name: string;
  body: Body;
  partBytes: number;
}

/** How the requests of a write are tried. */
interface Manner {
  once(request: S3Request): Promise<S3Reply>;
  repeat(attempt: () => Promise<S3Reply>): Promise<S3Reply>;
  isWanted(): boolean;
}

function mayHaveActed(reply: S3Reply): boolean {
  const isRefused = reply.status >= 300 && reply.status < 500;
  const isUnsent = reply.status === 0 && !mayPass(reply) && reply.error?.code !== 'ETIMEDOUT';
  return !isRefused && !isUnsent;
}

/** The part of a bucket that one command owns. It notes whatever is written there, so that it can remove it. */
export class OwnPrefix {
  private readonly written = new Map<string, Entry>();
  private readonly writesOut = new Set<Promise<void>>();
  private isVersioned = false;
  private adoptedDoubt: string | null = null;
  private hasUploads = false;
  private hasUnknownUploads = false;
  private isStopping = false;

  constructor(
    readonly client: S3Client,
    readonly prefix: string,
  ) {
    if (!OWN_PREFIX.test(prefix)) throw new TypeError(`${prefix} is not a prefix of kofn's.`);
  }

  get url(): string {
    return `s3://${this.client.access.bucket}/${this.prefix}`;
  }

  /**
   * One attempt. Gives the function that gives it up, which breaks off what is still to be sent. A request that would make the
   * object is never hung up on: only its reply tells that the object will not turn up after its removal.
   */
  put(write: Write, onReply: (reply: S3Reply) => void): () => void {
    let isWanted = true;
    const once = (request: S3Request): Promise<S3Reply> => new Promise((resolve) => this.client.send(request, resolve));
    this.write(write, { once, repeat: (attempt) => attempt(), isWanted: () => isWanted }, onReply);
    return () => {
      isWanted = false;
    };
  }

  async store(write: Write, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    const reply = await new Promise<S3Reply>((resolve) => this.write(write, this.untimed(signal), resolve));
    signal?.throwIfAborted();
    demandSuccess(this.client, 'store an object', reply);
  }

  /** Shows, with one small object, that kofn can write, read and remove here, before it writes any more. */
  async probe(signal?: AbortSignal): Promise<void> {
    const body = bodyOf(Buffer.from('kofn'));
    await this.store({ name: 'probe', body, partBytes: body.bytes }, signal);
    await insist(this.client, 'read an object', this.requestFor('GET', { name: 'probe' }), signal);
    await this.remove([...this.written.values()]);
  }

  /** The same for uploads in parts, with one that stays empty. */
  async probeUploads(signal?: AbortSignal): Promise<void> {
    if (this.hasUploads) return;
    const begun = this.begin('probe', this.untimed(signal));
    this.awaitBeforeRemoval(begun);
    const { reply, uploadId } = await begun;
    demandSuccess(this.client, 'begin an upload in parts', reply);
    await this.remove([{ name: 'probe', uploadId }]);
  }

  /** Waits for the writes that are out, hangs up, and tells what there is to remove. */
  async stopWriting(): Promise<Written> {
    this.isStopping = true;
    await Promise.race([Promise.all(this.writesOut), sleep(WRITES_WAIT_MS, undefined, { ref: false })]);
    const unanswered = this.writesOut.size;
    this.client.hangUp();
    await Promise.all(this.writesOut);
    const doubt = unanswered > 0 ? `${unanswered} of its writes got no answer, and may yet be stored.` : null;
    const { hasUnknownUploads } = this;
    return { entries: [...this.written.values()], doubt: doubt ?? this.adoptedDoubt, hasUnknownUploads };
  }

  adopt({ entries, doubt, hasUnknownUploads }: Written): void {
    for (const entry of entries) if (OWN_NAME.test(entry.name)) this.note(entry);
    this.adoptedDoubt ??= doubt;
    this.hasUnknownUploads ||= hasUnknownUploads;
  }

  /** Removes what was written, and whatever else a listing shows under the prefix. */
  async removeWritten(): Promise<void> {
    const { entries, doubt, hasUnknownUploads } = await this.stopWriting();
    if (entries.length === 0 && !this.hasUploads) return;
    // In a versioned bucket, a removal without a version would only add a marker. The listing finds those writes.
    const known = entries.filter(
      ({ versionId, uploadId }) => !this.isVersioned || (versionId ?? uploadId) !== undefined,
    );
    await this.remove(known);
    // A key need not be allowed to list.
    const unlessNeeded = (isNeeded: boolean) => (error: unknown) => {
      if (isNeeded || error instanceof StillThereError) throw error;
    };
    await this.removeListed(() => this.firstObjects()).catch(unlessNeeded(known.length < entries.length));
    if (this.hasUploads) await this.abortLeftovers().catch(unlessNeeded(hasUnknownUploads));
    if (doubt !== null) throw new RunError(doubt);
  }

  /** For what a killed command left. Gives the number of objects and versions removed. */
  async removeLeftovers(): Promise<number> {
    const versioning = await callPatiently(this.client, { method: 'GET', key: '', query: { versioning: '' } });
    this.isVersioned = isSuccess(versioning) && elementIn(textOf(versioning), 'Status') !== undefined;
    return this.removeListed(() => this.firstObjects());
  }

  /** Gives the number of unfinished uploads that it found and aborted. */
  abortLeftovers(): Promise<number> {
    return this.removeListed(() => this.firstPage('list the unfinished uploads', { uploads: '' }, 'Upload'));
  }

  private requestFor(method: S3Request['method'], { name, versionId, uploadId }: Entry): S3Request {
    return { method, key: this.prefix + name, query: uploadId ? { uploadId } : versionId ? { versionId } : undefined };
  }

  private note(entry: Entry): void {
    this.written.set(idOf(entry), entry);
  }

  private untimed(signal: AbortSignal | undefined): Manner {
    return {
      once: (request) => callPatiently(this.client, request),
      repeat: (attempt) => withRetries(attempt, signal),
      isWanted: () => !signal?.aborted,
    };
  }

  private awaitBeforeRemoval(work: Promise<unknown>): void {
    const out: Promise<void> = work.then(() => void this.writesOut.delete(out));
    this.writesOut.add(out);
  }

  private write(write: Write, manner: Manner, onReply: (reply: S3Reply) => void): void {
    const { name, body, partBytes } = write;
    if (!OWN_NAME.test(name)) throw new TypeError(`${name} is not a name of kofn's.`);
    const isWanted = (): boolean => !this.isStopping && manner.isWanted();
    const request = { method: 'PUT', key: this.prefix + name, body, isWanted } as const;
    this.awaitBeforeRemoval(
      body.bytes > partBytes
        ? this.writeInParts(write, { ...manner, isWanted }, onReply)
        : manner.repeat(async () => this.noteObject(name, await manner.once(request))).then(onReply),
    );
  }

  /** Takes the reply to a request that makes the object. */
  private noteObject(name: string, reply: S3Reply): S3Reply {
    const versionId = reply.headers['x-amz-version-id'];
    if (mayHaveActed(reply)) this.note({ name, versionId });
    this.isVersioned ||= versionId !== undefined;
    return reply;
  }

  private async begin(name: string, { once, repeat }: Manner): ReturnType<typeof beginUpload> {
    this.hasUploads = true;
    const { reply, uploadId } = await beginUpload((request) =>
      repeat(async () => {
        const tried = await once({ ...request, key: this.prefix + name });
        this.hasUnknownUploads ||= !isSuccess(tried) && mayHaveActed(tried);
        return tried;
      }),
    );
    if (uploadId !== undefined) this.note({ name, uploadId });
    return { reply, uploadId };
  }

  private async writeInParts(write: Write, manner: Manner, onReply: (reply: S3Reply) => void): Promise<void> {
    const { name } = write;
    const { reply: begun, uploadId } = await this.begin(name, manner);
    if (uploadId === undefined) return onReply(begun);
    const call: UploadCall = (request) =>
      manner.repeat(async () => {
        const tried = await manner.once({ ...request, key: this.prefix + name });
        return request.method === 'POST' ? this.noteObject(name, withLateError(tried)) : tried;
      });
    const reply = await finishUpload(call, uploadId, { ...write, isWanted: manner.isWanted });
    onReply(reply);
    if (isSuccess(reply)) this.written.delete(idOf({ name, uploadId }));
    // At once, or a long run would pile up parts. If this fails, the upload stays noted and is tried again in the end.
    else if (!this.isStopping) await this.remove([{ name, uploadId }]).catch(() => {});
  }

  /** Each round lists the first page of what is left, so no page needs a token. */
  private async removeListed(firstPage: () => Promise<Entry[]>): Promise<number> {
    const seen = new Set<string>();
    for (;;) {
      const page = await firstPage();
      const fresh = page.filter((entry) => !seen.has(idOf(entry)));
      if (fresh.length === 0) {
        await inLanes(page, UNTIMED.lanes, (entry) => this.checkGone(entry));
        return seen.size;
      }
      for (const entry of fresh) seen.add(idOf(entry));
      await this.remove(fresh);
    }
  }

  /** A listing may lag behind a removal, so the object itself is asked for, or the upload's parts. */
  private async checkGone(entry: Entry): Promise<void> {
    const { name, uploadId } = entry;
    if (!isSuccess(await callPatiently(this.client, this.requestFor(uploadId ? 'GET' : 'HEAD', entry)))) return;
    const what = uploadId ? `an unfinished upload of ${name}` : name;
    throw new StillThereError(`The server still has ${what}, though it said that it had removed it.`);
  }

  private firstObjects(): Promise<Entry[]> {
    const kind: S3Request['query'] = this.isVersioned ? { versions: '' } : { 'list-type': '2' };
    return this.firstPage('list the objects', kind, 'Contents|Version|DeleteMarker');
  }

  private async firstPage(doing: string, kind: S3Request['query'], elements: string): Promise<Entry[]> {
    const { prefix } = this;
    const page = await insist(this.client, doing, { method: 'GET', key: '', query: { ...kind, prefix } });
    return elementsIn(textOf(page), elements).flatMap((item) => {
      const [key = '', versionId, uploadId] = ['Key', 'VersionId', 'UploadId'].map((each) => valueIn(item, each));
      const name = key.slice(prefix.length);
      // A server that ignores the prefix must not cost anybody an object.
      return key.startsWith(prefix) && OWN_NAME.test(name) ? { name, versionId, uploadId } : [];
    });
  }

  private remove(entries: Entry[]): Promise<void> {
    return inLanes(entries, UNTIMED.lanes, async (entry) => {
      const reply = await withRetries(() => callPatiently(this.client, this.requestFor('DELETE', entry)));
      if (reply.status !== 404)
        demandSuccess(this.client, entry.uploadId ? 'abort an upload' : 'remove an object', reply, StillThereError);
      this.written.delete(idOf(entry));
    });
  }
}
