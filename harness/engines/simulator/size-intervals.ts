// A run that is long enough for all its requests together may be too short for those of one size.

import type { Metric, Scenario } from '../../../core/scenario.ts';
import { OPERATIONS_AND_ALL } from '../../../core/scenario.ts';
import { statisticsOf } from '../../../core/scenario-facts.ts';
import { sizeClassesOf } from '../../../core/sizes.ts';
import { maxOf } from '../../../core/sums.ts';
import { caveat, requestsAskedFor } from '../../result/caveats.ts';
import { BATCHES } from '../../result/intervals.ts';
import type { Caveat } from '../../result/schema.ts';
import { MIN_REQUESTS } from '../statistics/batches.ts';
import type { SizeTally } from '../statistics/size-tally.ts';
import { isMixed } from '../theory/flows.ts';
import { rareNeedsOf } from './rare-tasks.ts';
import { LENGTH_MARGIN, TRUSTED } from './run-length.ts';

/**
 * Takes the intervals from each size's figures that the run is too short for: as `found` says of all requests, for want of
 * requests of that size, or because rare tasks weigh more on it than on the whole.
 */
export function withholdSizeIntervals(
  scenario: Scenario,
  { recordings }: SizeTally,
  { load, counted, found }: { load: number; counted: number; found: Caveat[] },
): Caveat[] {
  const nominalRequests = Math.max(counted, scenario.run.requests);
  const rareNeedOf = isMixed(scenario) ? rareNeedsOf(scenario, Math.min(TRUSTED.maxLoad, load), nominalRequests) : null;
  const metrics = OPERATIONS_AND_ALL.flatMap((op) => statisticsOf(scenario).map((statistic) => ({ op, statistic })));
  const neededByClass = recordings.map((recording, sizeClass) => {
    const needOf = (metric: Metric): number => {
      const count = recording.series(metric.op)?.whole.count;
      if (!count || requestsAskedFor(found, metric) > 0) return 0;
      return Math.max(
        (counted * BATCHES * MIN_REQUESTS) / count,
        rareNeedOf?.({ ...metric, sizeClass })?.requests ?? 0,
      );
    };
    recording.withholdIntervals((metric) => requestsAskedFor(found, metric) > 0 || needOf(metric) > counted);
    return maxOf(metrics.map(needOf));
  });
  const sizes = sizeClassesOf(scenario).filter((_, sizeClass) => neededByClass[sizeClass] > counted);
  const requests = Number((LENGTH_MARGIN * maxOf(neededByClass)).toPrecision(2));
  return sizes.length > 0 ? caveat('short-for-a-size', { sizes, requests }) : [];
}
