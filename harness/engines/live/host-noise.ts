import { readFileSync } from 'node:fs';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { sumOf } from '../../../core/sums.ts';
import { taskMeanSeconds } from '../../../core/workload/service-times.ts';
import { clockSeconds, sleepUntil } from '../../../services/clock.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { requestKindsOf } from '../simulator/task-classes.ts';
import { ExactSample } from '../statistics/latency-sample.ts';
import type { Deployment } from './deployment.ts';

export interface HostNoise {
  timerLateness: { mean: number; p99: number };
  roundTripSeconds: number;
}

const PROBES = 100;
/** Long enough for both sides to fall asleep, as they do between the requests of a run. */
const GAP_SECONDS = 0.003;
/** The share of a task's time that the host may add before the run says more about it than about the model. */
const TOLERABLE_SHARE = 0.05;

/** How late timers fire here, and how long a message takes to a node and back, on a cluster at rest. */
export async function measureNoise(deployment: Deployment): Promise<HostNoise> {
  const nodes = deployment.representatives();
  await deployment.greet();
  return measureNoiseBy((probe) => deployment.ask(nodes[probe % nodes.length], (link) => timed(() => link.ping())));
}

/** How long `exchange` takes, without whatever it takes to watch over it. */
async function timed(exchange: () => Promise<unknown>): Promise<number> {
  const startSeconds = clockSeconds();
  await exchange();
  return clockSeconds() - startSeconds;
}

/** `roundTripOf` sends one message, and gives the seconds until its answer. */
export async function measureNoiseBy(roundTripOf: (probe: number) => Promise<number>): Promise<HostNoise> {
  const lateness = new ExactSample();
  const roundTrips = new ExactSample();
  for (let probe = 0; probe < PROBES; probe++) {
    const dueSeconds = clockSeconds() + GAP_SECONDS * (1 + (probe % 7) / 7);
    await sleepUntil(dueSeconds);
    lateness.add(clockSeconds() - dueSeconds);
    roundTrips.add(await roundTripOf(probe));
  }
  return {
    timerLateness: { mean: lateness.sumSeconds / PROBES, p99: lateness.quantile(0.99) },
    roundTripSeconds: roundTrips.quantile(0.5),
  };
}

/** Over the sizes and ranges of one operation's requests. NaN where there are none. */
function usualTaskSeconds(scenario: Scenario, op: Operation): number {
  const kinds = requestKindsOf(scenario).filter((kind) => kind.op === op);
  const weighted = kinds.map(({ share, workload, flow }) => share * taskMeanSeconds(workload.service, flow.storage));
  return sumOf(weighted) / sumOf(kinds.map(({ share }) => share));
}

/** Latency scales with time, so a run with every time multiplied and every rate divided asks the same question. */
export function noiseCaveats(scenario: Scenario, noise: HostNoise): Caveat[] {
  const taskSeconds = Math.min(...OPERATIONS.map((op) => usualTaskSeconds(scenario, op)).filter(Boolean));
  // A request waits on two timers: the generator's and the node's.
  const noiseSeconds = noise.roundTripSeconds + 2 * noise.timerLateness.mean;
  const scale = noiseSeconds / TOLERABLE_SHARE / taskSeconds;
  if (scale <= 1) return [];
  const power = 10 ** Math.floor(Math.log10(scale));
  const roundScale = ([2, 5, 10].find((step) => step * power >= scale) ?? 10) * power;
  return caveat('short-tasks', { taskSeconds, noiseSeconds, scale: roundScale });
}

const NOTABLE_SHARE = 0.05;
/** The kernel counts in hundredths of a second, so a little activity says nothing. */
const MIN_TICKS = 50;

function readProcStat(): string {
  try {
    return readFileSync('/proc/stat', 'utf8');
  } catch {
    return '';
  }
}

function ticksIn(procStat: string): { stolen: number; wanted: number } {
  const [user, nice, system, , , interrupts, softInterrupts, stolen] = procStat.split(/\s+/, 9).slice(1).map(Number);
  return { stolen, wanted: user + nice + system + interrupts + softInterrupts + stolen };
}

/** Of the CPU time that this virtual machine wants from now on, the share that goes to others. Null where unknown. */
export function watchStolenTime(read: () => string = readProcStat): () => number | null {
  const start = ticksIn(read());
  return () => {
    const { stolen, wanted } = ticksIn(read());
    return wanted - start.wanted >= MIN_TICKS ? (stolen - start.stolen) / (wanted - start.wanted) : null;
  };
}

export function stolenTimeCaveats(share: number | null): Caveat[] {
  return share === null || share < NOTABLE_SHARE ? [] : caveat('stolen-time', { share });
}
