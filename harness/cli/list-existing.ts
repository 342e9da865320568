import type { FoundObjects } from '../../core/scenario.ts';
import { accessTo, isLoopback } from '../../services/s3/access.ts';
import { listExisting } from '../../services/s3/existing-objects.ts';
import { escapedKey } from '../../services/s3/s3-client.ts';
import { countOf } from '../base/format.ts';
import { withFoundObjects } from '../engines/live/outside/found-objects.ts';
import { placeOf } from '../engines/live/outside/s3-session.ts';
import { checkLive } from '../input/experiment/live-check.ts';
import type { Experiment, Point } from '../input/experiment/types.ts';
import { tell } from './process.ts';
import { askToSend } from './s3-consent.ts';

/** Gives each point with `s3.existing` the objects that are there. Nothing can be simulated or estimated before that. */
export async function withExistingListed(experiment: Experiment, { yes }: { yes?: boolean }): Promise<Experiment> {
  checkLive(experiment, 's3');
  const listings = new Map<string, FoundObjects>();
  const points: Point[] = [];
  for (const point of experiment.points) {
    const { s3, storage } = point.scenario;
    if (s3?.existing === undefined) {
      points.push(point);
      continue;
    }
    const access = accessTo(s3);
    const listing = `up to ${countOf(storage.objects, 'object')} under ${placeOf(access)}/${escapedKey(s3.existing)}`;
    if (!listings.has(listing)) {
      tell(`To find their sizes, kofn first lists ${listing}, with a GET for each 1,000.`);
      if (!isLoopback(access.endpoint) && !yes) await askToSend();
      listings.set(listing, await listExisting(access, s3.existing, storage.objects));
    }
    points.push({ ...point, scenario: withFoundObjects(point.scenario, listings.get(listing) as FoundObjects) });
  }
  return { ...experiment, points };
}
