import { quorumOf } from '../codes/layout.ts';
import { timeExceededWith } from '../laws/laws.ts';
import type { Scenario, Service } from '../scenario.ts';
import { hasClosedLoop, hasFixedWindow, totalRateOf, workloadsOf } from '../scenario-facts.ts';
import { scenariosBySizeOf } from '../sizes.ts';
import { maxOf, minOf } from '../sums.ts';
import { taskMeanSeconds } from './service-times.ts';

/** Shares of a usual latency. Rounding moves a latency by about half a step, and a mean by far less. */
const STEP = { notable: 0.002, coarsest: 0.1 };

/** The task that ends a request which waits for `needed` of its n, on an idle cluster of the fastest nodes. */
function usualTaskSeconds({ storage, cluster }: Scenario, service: Service, needed: number): number {
  const tail = 1 - Math.min(0.5, needed / (storage.n + 1));
  const { distribution, setupLaw } = service;
  if (distribution.kind === 'none') return Number.POSITIVE_INFINITY;
  const quick: Service = {
    ...service,
    distribution: { kind: 'constant', meanSeconds: timeExceededWith(distribution, tail) },
    setupLaw: setupLaw && { kind: 'constant', meanSeconds: timeExceededWith(setupLaw, tail) },
  };
  // A log may be mostly zeros, which any clock gets right.
  return (taskMeanSeconds(quick, storage) || taskMeanSeconds(service, storage)) / maxOf(cluster.speeds);
}

function asShortestRead(scenario: Scenario): Scenario {
  const { storage, reads } = scenario;
  if (reads?.range === undefined) return scenario;
  const sizeFactor = Math.min(storage.sizeFactor ?? 1, reads.range.bytes / storage.objectBytes);
  return { ...scenario, storage: { ...storage, sizeFactor } };
}

/** Why a simulation that runs until `endSeconds` would be blurred or wrong, with the key to change. Null where it would not. */
export function clockFlawOf(
  scenario: Scenario,
  endSeconds: number,
): { key: string; message: string; isFatal: boolean } | null {
  const { cluster, reads, writes, trace, faults } = scenario;
  if (reads?.arrivals === 'isolated') return null;
  const tasksSeconds = scenariosBySizeOf(scenario).flatMap((own) =>
    workloadsOf(own)
      .filter(({ workload }) => trace || workload.ratePerSecond > 0)
      .map(({ op, workload }) =>
        op === 'read'
          ? usualTaskSeconds(asShortestRead(own), workload.service, own.storage.k)
          : usualTaskSeconds(own, workload.service, quorumOf(own)),
      ),
  );
  const delaySeconds = cluster.networkDelaySeconds + minOf(cluster.delaysSeconds ?? [0]);
  const usualSeconds = minOf(tasksSeconds.filter(Boolean)) + 2 * delaySeconds;
  const stepSeconds = 2 ** Math.floor(Math.log2(endSeconds)) * Number.EPSILON;
  if (stepSeconds <= STEP.notable * usualSeconds) return null;
  const [end, step, usual] = [endSeconds, stepSeconds, usualSeconds].map((seconds) => seconds.toExponential(1));
  const factor = 2 * Math.ceil(stepSeconds / STEP.notable / usualSeconds);
  const rateKey = reads?.ratePerSecond || !writes ? 'reads.rate' : 'writes.rate';
  const [key, advice] = trace
    ? ['trace.speed', `Replay it ${factor} times as fast, or use a part of it.`]
    : faults.length > 0
      ? [rateKey, `Make the rates ${factor} times as high, and the run and its faults that much shorter.`]
      : [rateKey, `Make the rates ${factor} times as high, lower run.requests, or use reads.arrivals: isolated.`];
  const isFatal = stepSeconds > STEP.coarsest * usualSeconds;
  const blur = `so far apart that the shorter percentiles may be off by ${((50 * stepSeconds) / usualSeconds).toFixed(1)}%`;
  return {
    key,
    isFatal,
    message: `requests are ${isFatal ? 'too far apart to simulate' : blur}. The clock would reach ${end} s, where it moves in steps of ${step} s, and a request takes about ${usual} s. ${advice}`,
  };
}

/** How far a simulation's clock gets, at least. */
export function leastEndSecondsOf(scenario: Scenario): number {
  const { run } = scenario;
  if (hasFixedWindow(scenario)) return run.warmupSeconds + run.durationSeconds;
  // Only a run shows how fast a closed loop sends.
  return hasClosedLoop(scenario) ? 0 : run.requests / totalRateOf(scenario);
}
