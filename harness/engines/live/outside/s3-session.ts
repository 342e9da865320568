import { messageOf } from '../../../../core/errors.ts';
import type { S3Address, Scenario } from '../../../../core/scenario.ts';
import { accessTo, type S3Access } from '../../../../services/s3/access.ts';
import { freshPrefix, OwnPrefix } from '../../../../services/s3/own-prefix.ts';
import { S3Client } from '../../../../services/s3/s3-client.ts';
import { StoredObjects } from '../../../../services/s3/stored-objects.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { caveat } from '../../../result/caveats.ts';
import type { LiveControl } from '../live-run.ts';
import { withOutsideObjects } from '../long-run/replay.ts';
import { type Measured, measuredFrom } from '../measure-scenario.ts';
import { runOnBucket } from './bucket-run.ts';
import type { OpenBucket } from './bucket-sender.ts';
import type { Operator } from './outside-faults.ts';

export const placeOf = ({ endpoint, bucket }: S3Access): string => `${endpoint.origin}/${bucket}`;

function cleanCommandOf({ url, client: { access } }: OwnPrefix): string {
  return `kofn clean ${url} --endpoint ${access.endpoint.origin} --region ${access.region}`;
}

/** One command's use of outside systems: a prefix of its own in each bucket, which it removes when it is closed. */
export class S3Session {
  private readonly prefix = freshPrefix();
  private readonly buckets = new Map<string, OpenBucket>();

  constructor(
    private readonly report: (message: string) => void,
    private readonly env = process.env,
    private readonly operator: Operator = {},
  ) {}

  /** The first call for a bucket finds a wrong key, region, bucket, clock or certificate. */
  async open(address: S3Address, signal: AbortSignal): Promise<OpenBucket> {
    const access = accessTo(address, this.env);
    const known = this.buckets.get(placeOf(access));
    if (known !== undefined) return known;
    const bucket = { prefix: new OwnPrefix(new S3Client(access), this.prefix), objects: new StoredObjects() };
    this.buckets.set(placeOf(access), bucket);
    await unlessAborted(signal, bucket.prefix.probe(signal));
    this.report(`If kofn is killed, remove its objects with: ${cleanCommandOf(bucket.prefix)}`);
    return bucket;
  }

  async measure(given: Scenario, control: LiveControl = {}): Promise<Measured> {
    const scenario = withOutsideObjects(given);
    const { signal = new AbortController().signal } = control;
    const bucket = await this.open(scenario.s3 as S3Address, signal);
    const { report, env, operator } = this;
    const { blindSeconds, ...run } = await runOnBucket(
      scenario,
      bucket,
      { ...control, signal },
      { report, env, operator },
    );
    const measured = measuredFrom(scenario, run);
    if (blindSeconds === null) return measured;
    // This run did not wait for as long as its window allows.
    const caveats = measured.caveats.flatMap((each) =>
      each.code === 'rebuild-unfinished' ? caveat('rebuild-unfinished', { seconds: blindSeconds }) : each,
    );
    return { ...measured, caveats };
  }

  /** False where something may be left. That is reported and not thrown, since the result still stands. */
  async close(): Promise<boolean> {
    const prefixes = [...this.buckets.values()].map(({ prefix }) => prefix);
    this.buckets.clear();
    let isClean = true;
    for (const prefix of prefixes) {
      await prefix.removeWritten().catch((error) => {
        isClean = false;
        this.report(`kofn may have left objects. ${messageOf(error)}\nRemove them with: ${cleanCommandOf(prefix)}`);
      });
      prefix.client.hangUp();
    }
    return isClean;
  }
}
