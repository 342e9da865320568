import { tabulate } from '../../core/sums.ts';
import { type Body, bodyOf, sliceOf } from './body.ts';
import { textOf } from './failures.ts';
import { hungUp, isSuccess, type S3Reply, type S3Request } from './s3-client.ts';
import { inLanes } from './untimed.ts';
import { asElement, valueIn } from './xml.ts';

const PARTS_AT_ONCE = 4;
/** A server may keep a part that it finishes after the abort. So one that is out gets this long at least to be answered. */
const PART_WAIT_MS = 1000;

/** Sends one request of an upload, to the object's key. */
export type UploadCall = (request: Omit<S3Request, 'key'>) => Promise<S3Reply>;

/** One PUT, or one for each part and a POST on either side. */
export function requestsToUpload(bytes: number, partBytes: number): number {
  return bytes > partBytes ? Math.ceil(bytes / partBytes) + 2 : 1;
}

export function partsAtOnce(bytes: number, partBytes: number): number {
  return Math.max(1, Math.min(PARTS_AT_ONCE, Math.ceil(bytes / partBytes)));
}

const failing = (reply: S3Reply, cause: string): S3Reply => ({ ...reply, error: new Error(cause) });

/** A server may say 200 at once and fail later, in the body. As Amazon's clients do, kofn takes that for a 500. */
export function withLateError(reply: S3Reply): S3Reply {
  if (!isSuccess(reply)) return reply;
  const text = textOf(reply);
  if (text.includes('<Error>')) return { ...reply, status: 500 };
  return text.includes('</CompleteMultipartUploadResult>') ? reply : failing(reply, 'an upload without a result');
}

export async function beginUpload(call: UploadCall): Promise<{ reply: S3Reply; uploadId?: string }> {
  const reply = await call({ method: 'POST', query: { uploads: '' }, body: bodyOf(Buffer.alloc(0)) });
  if (!isSuccess(reply)) return { reply };
  const uploadId = valueIn(textOf(reply), 'UploadId');
  return uploadId ? { reply, uploadId } : { reply: failing(reply, 'an upload without an ID') };
}

/** Gives the reply that completed the upload, or else the first that failed, and only once no part is out. */
export async function finishUpload(
  call: UploadCall,
  uploadId: string,
  { body, partBytes, isWanted }: { body: Body; partBytes: number; isWanted(): boolean },
): Promise<S3Reply> {
  const parts = tabulate(Math.ceil(body.bytes / partBytes), (part) => part);
  const elements: string[] = [];
  let failure: S3Reply | undefined;
  const goesOn = (): boolean => failure === undefined && isWanted();
  const cutOff = new AbortController();
  let wasGivenUp = false;
  const watcher = setInterval(() => {
    if (wasGivenUp) cutOff.abort();
    wasGivenUp = !goesOn();
  }, PART_WAIT_MS);
  await inLanes(parts, PARTS_AT_ONCE, async (part) => {
    if (!goesOn()) return;
    const partNumber = String(part + 1);
    const own = sliceOf(body, part * partBytes, Math.min(body.bytes, (part + 1) * partBytes));
    const reply = await call({
      method: 'PUT',
      query: { partNumber, uploadId },
      body: own,
      isWanted: goesOn,
      signal: cutOff.signal,
    });
    const { etag } = reply.headers;
    if (!isSuccess(reply)) failure ??= reply;
    else if (!etag) failure ??= failing(reply, 'a part without an ETag');
    else elements[part] = `<Part>${asElement('PartNumber', partNumber)}${asElement('ETag', etag)}</Part>`;
  }).finally(() => clearInterval(watcher));
  if (!goesOn()) return failure ?? hungUp();
  const list = Buffer.from(`<CompleteMultipartUpload>${elements.join('')}</CompleteMultipartUpload>`);
  return call({ method: 'POST', query: { uploadId }, body: bodyOf(list) });
}
