import { messageOf } from '../../../../core/errors.ts';
import type { FoundObjects, S3Use, Scenario } from '../../../../core/scenario.ts';
import { minOf } from '../../../../core/sums.ts';
import { accessTo, type S3Access } from '../../../../services/s3/access.ts';
import { GeneratedBodies } from '../../../../services/s3/body.ts';
import { BucketPlan } from '../../../../services/s3/bucket-plan.ts';
import { ExistingObjects } from '../../../../services/s3/existing-objects.ts';
import { freshPrefix, OwnPrefix } from '../../../../services/s3/own-prefix.ts';
import { type ReadableObjects, tryReading } from '../../../../services/s3/reading.ts';
import { S3Client } from '../../../../services/s3/s3-client.ts';
import { StoredObjects } from '../../../../services/s3/stored-objects.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { caveat } from '../../../result/caveats.ts';
import type { LiveControl } from '../live-run.ts';
import { withOutsideObjects } from '../long-run/replay.ts';
import { type Measured, measuredFrom } from '../measure-scenario.ts';
import { runOnBucket } from './bucket-run.ts';
import type { Operator } from './outside-faults.ts';

export const placeOf = ({ endpoint, bucket }: S3Access): string => `${endpoint.origin}/${bucket}`;

function cleanCommandOf({ url, client: { access } }: OwnPrefix): string {
  return `kofn clean ${url} --endpoint ${access.endpoint.origin} --region ${access.region}`;
}

/** One command's use of outside systems: a prefix of its own in each bucket, which it removes when it is closed. */
export class S3Session {
  private readonly prefix = freshPrefix();
  private readonly buckets = new Map<string, StoredObjects>();
  private readonly existing = new Map<FoundObjects, ExistingObjects>();
  private bodies: GeneratedBodies | undefined;

  constructor(
    private readonly report: (message: string) => void,
    private readonly env = process.env,
    private readonly operator: Operator = {},
  ) {}

  /** The first call for a bucket finds a wrong key, region, bucket, clock or certificate. */
  open(scenario: Scenario, signal: AbortSignal): Promise<ReadableObjects> {
    const s3 = scenario.s3 as S3Use;
    const access = accessTo(s3, this.env);
    return unlessAborted<ReadableObjects>(
      signal,
      s3.existing === undefined ? this.openOwn(access, signal) : this.openExisting(scenario, access, signal),
    );
  }

  private async openOwn(access: S3Access, signal: AbortSignal): Promise<StoredObjects> {
    const known = this.buckets.get(placeOf(access));
    if (known !== undefined) return known;
    this.bodies ??= new GeneratedBodies();
    const objects = new StoredObjects(new OwnPrefix(new S3Client(access), this.prefix), this.bodies);
    this.buckets.set(placeOf(access), objects);
    await objects.prefix.probe(signal);
    this.report(`If kofn is killed, remove its objects with: ${cleanCommandOf(objects.prefix)}`);
    return objects;
  }

  private async openExisting(scenario: Scenario, access: S3Access, signal: AbortSignal): Promise<ExistingObjects> {
    const found = scenario.s3?.found;
    if (found === undefined) throw new TypeError('The objects of s3.existing have not been listed.');
    const known = this.existing.get(found);
    if (known !== undefined) return known;
    const objects = new ExistingObjects(access, found.etags);
    this.existing.set(found, objects);
    await tryReading(objects, new BucketPlan(scenario).idOf(found.bytes.indexOf(minOf(found.bytes))), signal);
    return objects;
  }

  async measure(given: Scenario, control: LiveControl = {}): Promise<Measured> {
    const scenario = withOutsideObjects(given);
    const { signal = new AbortController().signal } = control;
    const objects = await this.open(scenario, signal);
    const { report, env, operator } = this;
    const { blindSeconds, ...run } = await runOnBucket(
      scenario,
      objects,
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
    for (const { client } of this.existing.values()) client.hangUp();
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
