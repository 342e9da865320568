import { LIMITS } from '../../../../core/limits.ts';
import { sumOf } from '../../../../core/sums.ts';
import { formatCount, formatSeconds } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { parseRatePerSecond, parseSeconds } from '../../../base/units.ts';
import { OPERATION_SECTIONS, type Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';
import { NODE_KEYS, nodesOf } from './layout.ts';

function checkStalls(spec: Spec, report: Report): void {
  const { stalls } = spec.cluster;
  if (stalls === undefined) return;
  const times = (['every', 'for'] as const).map((key) => {
    const seconds = parseSeconds(String(stalls[key]));
    if (seconds < LIMITS.leastStallSeconds)
      report(`cluster.stalls.${key}`, [], mismatch(`at least ${formatSeconds(LIMITS.leastStallSeconds)}`, stalls[key]));
    return seconds;
  });
  const rate = sumOf(OPERATION_SECTIONS.map((section) => parseRatePerSecond(String(spec[section]?.rate ?? 0))));
  const stallsPerRequest = nodesOf(spec) / sumOf(times) / rate;
  if (rate === 0 || stallsPerRequest <= LIMITS.stallsPerRequest) return;
  report(
    'cluster.stalls.every',
    [...NODE_KEYS, 'cluster.stalls.for', 'reads.rate', 'writes.rate'],
    `the nodes would stall ${formatCount(Math.round(stallsPerRequest))} times for each request, and at most ${formatCount(LIMITS.stallsPerRequest)} can be simulated. Raise this or the rate.`,
  );
}

/** Each isolated read follows the last at once, so it finds an idle cluster only if a read leaves nothing behind. */
function checkIsolated({ reads, cluster }: Spec, report: Report): void {
  if (reads?.arrivals !== 'isolated') return;
  const lasting: [key: string, isUsed: boolean][] = [
    ['reads.cancel', reads.cancel !== 'all'],
    ['cluster.clientBandwidth', cluster.clientBandwidth !== 'unlimited'],
    ['cluster.hostBandwidth', (cluster.hostBandwidth ?? 'unlimited') !== 'unlimited'],
    ['cluster.stalls', cluster.stalls !== undefined],
  ];
  for (const [key] of lasting.filter(([, isUsed]) => isUsed)) {
    report(
      key,
      ['reads.arrivals'],
      'isolated reads follow each other at once, and with this they would not find the cluster at rest. Use Poisson arrivals at a low rate.',
    );
  }
}

function checkSharing(spec: Spec, report: Report): void {
  if (spec.cluster.sharedConcurrency === undefined || nodesOf(spec) <= LIMITS.liveNodes) return;
  const expected = `at most ${formatCount(LIMITS.liveNodes)} nodes beside cluster.sharedConcurrency`;
  report(
    'cluster.nodes',
    [...NODE_KEYS, 'cluster.sharedConcurrency'],
    mismatch(expected, nodesOf(spec), 'That key is for nodes on one machine.'),
  );
}

export function checkHardware(spec: Spec, report: Report): void {
  checkStalls(spec, report);
  checkIsolated(spec, report);
  checkSharing(spec, report);
}
