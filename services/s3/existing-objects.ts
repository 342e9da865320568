// Objects that kofn did not write. It cannot know their bytes, so it checks that each has the size that was listed, and
// that it reads the same every time.
import { InputError, RunError } from '../../core/errors.ts';
import type { FoundObjects } from '../../core/scenario.ts';
import { crc32 } from '../checksum.ts';
import type { S3Access } from './access.ts';
import { textOf } from './failures.ts';
import type { Extent, ObjectId, ReadableObjects, ReadCheck } from './reading.ts';
import { escapedKey, S3Client } from './s3-client.ts';
import { insist } from './untimed.ts';
import { elementsIn, valueIn } from './xml.ts';

/** Ranges of large objects are so many that most never come twice. */
const MOST_CHECKSUMS = 2 ** 20;
/** A server may give empty pages while it skips removed keys, but not for ever. */
const MOST_EMPTY_PAGES = 1000;

/** Servers differ in whether they quote it, even between a listing and a reply. */
const plainTag = (etag = ''): string => etag.replace(/^W\/|"/g, '');

function keyIn(item: string, isEscaped: boolean): string {
  const key = valueIn(item, 'Key') ?? '';
  try {
    return isEscaped ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
  } catch {
    throw new RunError('The listing has a key that is not UTF-8. Choose an s3.existing without it.');
  }
}

/** The first `most` objects under the prefix, in the order of their keys. Folder markers are none. */
export async function listExisting(access: S3Access, prefix: string, most: number): Promise<FoundObjects> {
  const client = new S3Client(access, 'read');
  const found: FoundObjects = { keys: [], bytes: [], etags: [], hasMore: false };
  const tokens = new Set<string>();
  let query: Record<string, string> = { 'list-type': '2', 'encoding-type': 'url', prefix };
  const url = `s3://${access.bucket}/${escapedKey(prefix)}`;
  try {
    for (;;) {
      const page = textOf(await insist(client, 'list the objects', { method: 'GET', key: '', query }));
      const isEscaped = valueIn(page, 'EncodingType') === 'url';
      for (const item of elementsIn(page, 'Contents')) {
        const [key, size = ''] = [keyIn(item, isEscaped), valueIn(item, 'Size')];
        if (!/^\d{1,15}$/.test(size)) throw new RunError(`The listing of ${url} has an object without a size.`);
        if (key === '' || !key.startsWith(prefix) || (key.endsWith('/') && Number(size) === 0)) continue;
        if (found.keys.length === most) return { ...found, hasMore: true };
        found.keys.push(key);
        found.bytes.push(Number(size));
        found.etags.push(plainTag(valueIn(item, 'ETag')));
      }
      if (valueIn(page, 'IsTruncated') !== 'true') break;
      const token = valueIn(page, 'NextContinuationToken');
      if (!token || tokens.has(token) || tokens.size > found.keys.length + MOST_EMPTY_PAGES)
        throw new RunError(`The listing of ${url} breaks off, and does not lead on to its next page.`);
      tokens.add(token);
      query = { ...query, 'continuation-token': token };
    }
  } finally {
    client.hangUp();
  }
  if (found.keys.length === 0) throw new InputError(`s3.existing: there is no object under ${url}.`);
  return found;
}

export class ExistingObjects implements ReadableObjects {
  readonly client: S3Client;
  readonly expectation = 'the size that was listed, or the bytes of an earlier read';
  /** Of the first read of each extent. */
  private readonly checksums = new Map<string, number>();

  constructor(
    access: S3Access,
    private readonly etags: FoundObjects['etags'],
  ) {
    this.client = new S3Client(access, 'read');
  }

  keyOf({ name }: ObjectId): string {
    return name;
  }

  checkOf({ id: { object }, offsetBytes, bytes }: Extent): ReadCheck {
    const listed = this.etags[object];
    let checksum = 0;
    return {
      take(part): void {
        checksum = crc32(part, checksum);
      },
      isReplaced: ({ headers: { etag } }) => listed !== '' && etag !== undefined && plainTag(etag) !== listed,
      verdict: () => {
        const read = `${object} ${offsetBytes} ${bytes}`;
        const earlier = this.checksums.get(read);
        if (earlier === undefined && this.checksums.size < MOST_CHECKSUMS) this.checksums.set(read, checksum);
        return (earlier ?? checksum) === checksum ? 'unknown' : 'wrong';
      },
    };
  }
}
