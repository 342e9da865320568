import { WHOLE } from '../../core/sizes.ts';
import type { S3Client, S3Reply, S3Request } from './s3-client.ts';
import { insist } from './untimed.ts';

/** An S3 object has one size, so where a trace gives an object several, each is an object of its own. */
export interface ObjectId {
  name: string;
  object: number;
  bytes: number;
}

/**
 * `fresh` and `stale` bytes are those of a write. `unknown` ones were not written by kofn, and passed what checks there
 * are. `wrong` ones void the run.
 */
export type Verdict = 'fresh' | 'stale' | 'unknown' | 'wrong';

/** Checks one read as its bytes come. */
export interface ReadCheck {
  /** Keeps no hold of them. */
  take(bytes: Buffer): void;
  /** Of a reply that succeeded, with as many bytes as were asked for. */
  verdict(): Verdict;
  /** Of a reply that is wrong: whether that is because somebody else has replaced the object. It is then only a failure. */
  isReplaced?(reply: S3Reply): boolean;
}

/** The objects that a run reads. */
export interface ReadableObjects {
  readonly client: S3Client;
  /** What a `wrong` read did not return. */
  readonly expectation: string;
  keyOf(id: ObjectId): string;
  /** For a read that begins now. */
  checkOf(extent: Extent): ReadCheck;
}

/** The bytes that one read asks for. `offsetBytes` is WHOLE for the whole object. */
export interface Extent {
  id: ObjectId;
  offsetBytes: number;
  bytes: number;
}

export const wholeOf = (id: ObjectId): Extent => ({ id, offsetBytes: WHOLE, bytes: id.bytes });

const rangeOf = ({ offsetBytes, bytes }: Extent): string | undefined =>
  offsetBytes === WHOLE ? undefined : `${offsetBytes}-${offsetBytes + bytes - 1}`;

/** The GET of an extent, and the check that its bytes go through. */
export function beginRead(objects: ReadableObjects, extent: Extent): { get: S3Request; check: ReadCheck } {
  const check = objects.checkOf(extent);
  const [key, range] = [objects.keyOf(extent.id), rangeOf(extent)];
  return {
    get: { method: 'GET', key, range, expectedBytes: extent.bytes, onBytes: (bytes) => check.take(bytes) },
    check,
  };
}

/** Finds a wrong key, or another server at the same address, before either could pass for failed requests. */
export async function tryReading(objects: ReadableObjects, id: ObjectId, signal: AbortSignal): Promise<void> {
  await insist(objects.client, 'read an object', beginRead(objects, wholeOf(id)).get, signal);
}

/** What is wrong with the answer to a range, if the server gave one. It completes "The server …". */
export function rangeFlawOf(extent: Extent, { status, headers }: S3Reply): string | null {
  const range = rangeOf(extent);
  if (range === undefined || status < 200 || status >= 300) return null;
  if (status !== 206) return `ignored Range: bytes=${range}, and answered ${status} in place of 206`;
  const [given, total] = /^bytes (\d+-\d+)\/(\d+|\*)$/i.exec(headers['content-range'] ?? '')?.slice(1) ?? [];
  if (given === range && (total === '*' || Number(total) === extent.id.bytes)) return null;
  const said = given === undefined ? 'no Content-Range that kofn can read' : `Content-Range: bytes ${given}/${total}`;
  return `answered with ${said}, where bytes ${range}/${extent.id.bytes} were asked for`;
}
