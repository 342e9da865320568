import { InputError, messageOf } from '../../../core/errors.ts';
import { accessTo, BUCKET_NAME, parseEndpoint } from '../../../services/s3/access.ts';
import { OWN_PREFIX, OwnPrefix, StillThereError } from '../../../services/s3/own-prefix.ts';
import { S3Client } from '../../../services/s3/s3-client.ts';
import { countOf } from '../../base/format.ts';
import { quote } from '../../base/text.ts';
import { tell } from '../process.ts';

/** A key that never uploads in parts need not be allowed to list such uploads. */
async function abortUploads(prefix: OwnPrefix): Promise<void> {
  try {
    const aborted = await prefix.abortLeftovers();
    if (aborted > 0) tell(`Aborted ${countOf(aborted, 'unfinished upload')}.`);
  } catch (error) {
    if (error instanceof StillThereError) throw error;
    tell(`Warning: if that run had objects above its s3.partSize, parts may be left. ${messageOf(error)}`);
  }
}

export async function cleanAction(url: string, flags: { endpoint?: string; region?: string }): Promise<void> {
  const [, bucket = '', folder = ''] = /^s3:\/\/([^/]+)\/([^/]+)\/?$/.exec(url) ?? [];
  if (!BUCKET_NAME.test(bucket) || !OWN_PREFIX.test(`${folder}/`)) {
    throw new InputError(
      `kofn removes only a prefix of its own, such as s3://BUCKET/kofn-20260131T120000Z-0123456789abcdef/, and ${quote(url)} is none.`,
    );
  }
  const { endpoint = null, region = null } = flags;
  try {
    if (endpoint !== null) parseEndpoint(endpoint);
  } catch (error) {
    throw new InputError(`--endpoint: ${messageOf(error)}`);
  }
  const prefix = new OwnPrefix(new S3Client(accessTo({ bucket, endpoint, region })), `${folder}/`);
  try {
    tell(`Removed ${countOf(await prefix.removeLeftovers(), 'object')} under ${prefix.url}`);
    await abortUploads(prefix);
  } finally {
    prefix.client.hangUp();
  }
}
