// One of several generators, on a bucket.
import { RunError } from '../../../../core/errors.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { accessTo } from '../../../../services/s3/access.ts';
import { ExistingObjects } from '../../../../services/s3/existing-objects.ts';
import { OwnPrefix } from '../../../../services/s3/own-prefix.ts';
import { tryReading } from '../../../../services/s3/reading.ts';
import { S3Client } from '../../../../services/s3/s3-client.ts';
import { StoredObjects } from '../../../../services/s3/stored-objects.ts';
import { measureNoiseBy } from '../host-noise.ts';
import type { BucketSite, Handover, Keys, Station } from '../team/protocol.ts';
import { bucketSender, warm } from './bucket-sender.ts';

export function bucketStation(scenario: Scenario, site: BucketSite, { env = {} }: Keys, signal: AbortSignal): Station {
  const { address, prefix, stored, histories } = site;
  const allowed = env.AWS_ENDPOINT_URL ?? '';
  // Otherwise whoever can write to the queue could have requests signed for a server of their own.
  if (!URL.canParse(allowed) || new URL(allowed).origin !== address.endpoint)
    throw new RunError(`it loads only the endpoint in its own AWS_ENDPOINT_URL. Set that to ${address.endpoint}`);
  const access = accessTo(address, env);
  const own = prefix === null ? null : new StoredObjects(new OwnPrefix(new S3Client(access), prefix));
  own?.takeOver(histories);
  const objects = own ?? new ExistingObjects(access, scenario.s3?.found?.etags ?? []);
  const sender = bucketSender(scenario, objects, signal);
  return {
    async warm(): Promise<void> {
      await tryReading(objects, stored, signal);
      // Without reads it warms up by writing, which it may do only to an object of its own.
      const id = scenario.reads === null ? histories[0]?.id : stored;
      if (id !== undefined) await warm(scenario, objects, id, { ...site, sentAlready: 1 }, signal);
    },
    connect: async () => ({ sender, noise: await measureNoiseBy(async () => 0) }),
    async leave(): Promise<Handover> {
      sender.target.giveUp();
      const written = await own?.prefix.stopWriting();
      objects.client.hangUp();
      if (own === null || written === undefined || scenario.writes === null) return null;
      return { written, histories: histories.map(({ id }) => own.of(id).history()) };
    },
  };
}
