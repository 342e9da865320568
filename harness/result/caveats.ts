// Every reason to doubt a point's figures. Code goes by a caveat's effect, and its words are only for people.

import { isDeepStrictEqual } from 'node:util';
import { LIMITS } from '../../core/limits.ts';
import { type Statistic, statisticName } from '../../core/percentiles.ts';
import type { Metric, Operation } from '../../core/scenario.ts';
import type { SizeClass } from '../../core/sizes.ts';
import { maxOf } from '../../core/sums.ts';
import {
  countOf,
  formatBytes,
  formatCount,
  formatNumber,
  formatPlain,
  formatSeconds,
  formatShare,
} from '../base/format.ts';
import { listOf } from '../base/text.ts';
import { formatGap } from './model-gap.ts';
import type { Caveat, Effect, ModelGap, PointResult, Source } from './schema.ts';

type Numbers<Name extends string> = Record<Name, number>;
type Texts<Name extends string> = Record<Name, string>;
type Overload = Numbers<'load' | 'ratePerSecond'> & { exact: boolean; cause: string };
/** A figure that rests on rare tasks, the operation that those are `of`, and the length of run that it needs. */
export type RareFigure = Metric & { of: Operation; requests: number };

export const LOST_NODE = 'a node went down outside the fault schedule';
const NO_ESTIMATE = 'So this point has no estimate and cannot be the optimum.';
const HOST_LIMIT = 'The host limited this run:';

/** A mean over plays need not be whole. */
const formatAmount = (amount: number, noun: string): string =>
  amount >= 10 || Number.isInteger(amount) ? countOf(Math.round(amount), noun) : `${formatNumber(amount)} ${noun}s`;

const overloadWords = ({ exact, ratePerSecond, load, cause }: Overload): string =>
  `the capacity is ${exact ? '' : 'at most '}${formatNumber(ratePerSecond)}/s, and the load is ${exact ? '' : 'at least '}${formatNumber(load)} times that.${cause}`;

function rareWords({ figures }: { figures: RareFigure[] }): string {
  const named = figures.filter(({ op }) => op !== 'all');
  const names = (named.length > 0 ? named : figures).map(({ op, statistic }) => `${op}.${statisticName(statistic)}`);
  const tasks = listOf([...new Set(figures.map(({ of }) => `${of}s`))]);
  const requests = maxOf(figures.map((figure) => figure.requests));
  const cure =
    requests > LIMITS.simulatedRequests
      ? 'No simulation is long enough for all of them.'
      : `It needs run.requests of about ${formatCount(requests)}.`;
  return `A few long ${tasks} make a heavy tail, and this simulation is too short to meet enough of them. So it gives no interval for ${listOf(names, 4)}, which may be far off. ${cure}`;
}

/** By effect, and then by code. docs/caveats.md explains both. */
const WORDS = {
  unstable: {
    'over-capacity': (p: Overload) => `Unstable: ${overloadWords(p)}`,
    'backlog-grows': (p: Texts<'what' | 'when'>) => `Unstable: ${p.when}the simulated ${p.what} keeps growing.`,
    'backlog-never-clears': (p: Texts<'what'>) =>
      `Unstable: the simulated ${p.what} that the faults leave behind feeds itself, and never clears.`,
    'backlog-overflows': (p: Numbers<'tasks'>) =>
      `Unstable: the simulated backlog passed ${formatNumber(p.tasks)} tasks.`,
    starved: (p: Texts<'op'>) =>
      `No steady state: the closed loop has priority and keeps a node busy, so ${p.op}s wait without end. Use fewer clients, or no priority.`,
    'timeouts-after-run': () =>
      'Unstable: in the state that the faults leave behind, the backlog grows until requests time out, which is after this run has ended.',
    'timeouts-not-reached': () => 'Unstable: the backlog was still short of run.timeout when the simulation ended.',
    'live-backlog-grows': (p: { mayBeHost: boolean }) =>
      `Unstable: the live backlog kept growing.${p.mayBeHost ? ' This host, not the model, may be the limit.' : ''}`,
  },
  spoilt: {
    'lost-node': (p: { nodes: number[] }) =>
      `Outside the fault schedule, node ${p.nodes.join(' and node ')} went down. This is not the cluster that was asked for, so the point has no estimate and cannot be the optimum.`,
  },
  unranked: {
    'behind-steady-trace': () => 'A point that cannot keep up with a steady trace cannot be the optimum.',
    'unstable-with-host-cost': (p: Numbers<'seconds'>) =>
      `With the ${formatSeconds(p.seconds)} that this host adds to each task, a longer run would be unstable. ${NO_ESTIMATE}`,
    'objects-lost': (p: Numbers<'objects' | 'playShare'>) =>
      `Data was lost for good: ${formatAmount(p.objects, 'object')}${p.playShare < 1 ? ` on average, with a loss in ${formatShare(p.playShare)} of the placements that were tried` : ''}. Too few of their pieces were left.`,
    'may-lose-objects': () =>
      'More nodes were missing at once than this layout is sure to survive. No play happened to lose an object, but the real store may. So the number lost is not known.',
    'fails-while-degraded': (p: Numbers<'share'> & { isQuorumFull: boolean }) =>
      `Between the loss and its rebuild, ${formatShare(p.share)} of the requests failed or timed out, which also lightened the load on the others.${p.isQuorumFull ? ' A write needs all n pieces: lower writes.quorum.' : ''}`,
    'pieces-not-rebuilt': (p: Numbers<'pieces'>) =>
      `${formatAmount(p.pieces, 'piece')} could not be rebuilt, so the rebuild has no length. Either no node is left that the failure domain allows, or a node that they need stays down. cluster.recovery.onto: spare needs no free node.`,
    'rebuild-unfinished': (p: Numbers<'seconds'>) =>
      `The rebuild was not seen to end within ${formatSeconds(p.seconds)}, so it has no length. A live run waits for longer where run.duration is longer.`,
    'rebuild-overloads': (p: Numbers<'playShare'>) =>
      `In ${formatShare(p.playShare)} of the placements that were tried, a node's queue grew very long during the rebuild. A rebuild of the real length may overload it, so these figures may be far too low.`,
    'errors-in-longer-run': () => `The longer simulation had errors. ${NO_ESTIMATE}`,
  },
  'no-interval': {
    'short-simulation': (p: Numbers<'requests'> & Texts<'cause'>) =>
      `This simulation is too short ${p.cause}, so it may be far off and has no interval. It needs run.requests of about ${formatCount(p.requests)}.`,
    'rare-tasks': rareWords,
    'short-for-a-size': (p: Numbers<'requests'> & { sizes: SizeClass[] }) =>
      `This simulation is too short for the figures of ${listOf(
        p.sizes.map(({ bytes, isRange }) => (isRange ? 'ranges' : formatBytes(bytes))),
        4,
      )} alone, so some of those may be far off and have no interval. They need run.requests of about ${formatCount(p.requests)}.`,
    'infinite-mean': () =>
      'With a Pareto tail this heavy the true mean can be infinite, and a longer run then gives a larger one. So the mean has no interval. Use percentiles.',
    'short-live-run': (p: Numbers<'load' | 'seconds'>) =>
      `With a node busy ${formatShare(p.load)} of the time, this run is too short for an interval. It needs a run.duration of about ${formatSeconds(p.seconds)}.`,
    'long-slow-stretches': (p: Numbers<'seconds'>) =>
      `Slow requests came in such long stretches that this run is too short for an interval. It needs a run.duration of ${formatSeconds(p.seconds)} or more.`,
    'host-cost-unsure': (p: Numbers<'seconds'>) =>
      `This run is too short to show that the host leaves the cluster stable, so its estimate has no interval. Try a run.duration of ${formatSeconds(p.seconds)}.`,
    'rebuild-scaled-roughly': () =>
      'A few tasks or stalls are so long that a scaled play cannot average them out. The length of the rebuild may be far too high, and has no interval.',
    'one-rebuild': () =>
      'One rebuild was measured, and one cannot show how far the next would differ. So the measured figures have no intervals.',
    'few-requests': (p: Texts<'figure' | 'length' | 'lack'>) =>
      `The ${p.figure} has too few requests behind it for an interval. It needs ${p.length}.${p.lack}`,
    'far-percentile': (p: Texts<'op'> & { statistic: Statistic; requests: number }) =>
      `The simulated ${p.op}.${p.statistic} has too few requests behind it to settle anything. It needs run.requests of about ${formatCount(p.requests)}.`,
  },
  'may-read-high': {
    'generator-lag': (p: Texts<'who'> & Numbers<'mean' | 'max'>) =>
      `${HOST_LIMIT} ${p.who} sent requests ${formatSeconds(p.mean)} late on average, and up to ${formatSeconds(p.max)}. That is counted in the latency.`,
    'generator-busy': (p: Numbers<'seconds'>) =>
      `${HOST_LIMIT} replies waited while the generator dealt with others, which added up to about ${formatSeconds(p.seconds)} to the mean.`,
    'generator-cpu': (p: Texts<'who'> & Numbers<'share'>) =>
      `The host may have limited this run: ${p.who} used ${formatNumber(100 * p.share)}% of a core.`,
    'generator-held-up': (p: Texts<'who'> & Numbers<'seconds'>) =>
      `${p.who} fell ${formatSeconds(p.seconds)} behind, and passed its limit on unfinished requests. It, and not the system, may be why this point is unstable.`,
  },
  note: {
    input: (p: Texts<'text'>) => p.text,
    'earlier-release': (p: Texts<'text'>) => p.text,
    'first-default-objects': () => 'Done by the first release, when storage.objects was 64 by default.',
    'may-have-lost-node': () =>
      'Done by the first release, which did not record whether an unstable point had lost a node.',
    'delay-not-played': () =>
      'Measured by an earlier release, which left out the calibrated cluster.networkDelay. The live figures, and the ranges and verdicts made from them, are too low. Go by the simulation, or measure again.',
    resumed: (p: Texts<'how'>) => `Done before this run was resumed, ${p.how}.`,
    'coarse-virtual-clock': (p: Texts<'key' | 'message'>) => `${p.key}: ${p.message}`,
    'coarse-trace-clock': (p: Numbers<'seconds'>) =>
      `The trace's clock moves in steps of ${formatSeconds(p.seconds)}, which is coarse beside the service time, and requests that share a time are sent all at once. Unless they really came in bursts, the latency is too high. Spread them over each step with trace.spread: even or random.`,
    'work-left-misled': () =>
      '`load: work-left` counts planned work, so it sees neither slowed or paused nodes nor timeouts. `queue-length` does.',
    'clients-held': (p: Texts<'op'> & Numbers<'held' | 'clients'>) =>
      `${p.held} of the ${p.clients} clients sent no ${p.op} in the counted time: each still waited for one of the warm-up. Those waits are in no figure, so the latency reads low.`,
    'few-rounds': (p: Texts<'op'> & Numbers<'rounds'>) =>
      `Each client sent only ${formatPlain(p.rounds)} ${p.op}s on average, so the figures a second may be off by one such round. Raise run.duration.`,
    'few-objects-for-mix': (p: Numbers<'objects' | 'ratio'>) =>
      `${countOf(p.objects, 'object')} cannot have the shares of storage.sizes, and hold ${formatPlain(p.ratio)} times the data that those would give. The fill and any rebuild go by the objects. Give more of them.`,
    'closed-loop': () =>
      'A closed loop hides queueing: its clients send less whenever the store is slow, so a backlog never builds. Users who arrive at that rate by themselves would wait longer. To see how long, give it as a rate.',
    'hedge-from-live-run': (p: Numbers<'reads'> & Texts<'percentile'> & { isRough: boolean }) =>
      `Reads hedge after the ${p.percentile} of a first live run without hedging.${p.isRough ? ` That rests on only ${formatAmount(p.reads, 'read')} of one size, so far more or fewer may hedge than it says. Raise run.duration, or give a time.` : ''}`,
    'hedge-not-found': (p: Texts<'percentile'>) =>
      `It was the first live run, without hedging, that could not keep up. So there is no ${p.percentile} to hedge after, and no hedged run was made.`,
    'near-capacity': () =>
      "The load is within the calibration's error of the capacity. The real system may or may not keep up, and its latency may be off by far more than that error.",
    'stability-unknown': () => 'No formula shows that this point is stable. `kofn simulate` can tell.',
    'bounded-by-timeout': (p: Overload & { isLinkFull: boolean }) =>
      `Overloaded: ${overloadWords(p)} ${p.isLinkFull ? "Requests will time out, and run.timeout does not limit the link's queue." : 'Only run.timeout limits the queues, so requests will time out.'}`,
    'may-collapse': (p: { isLinkFull: boolean }) =>
      `This point can collapse. Under a long backlog every spare task is asked and served, which is more than ${p.isLinkFull ? "the client's link can carry" : 'the nodes can do'}, so the backlog may never clear. These figures hold only until that happens.`,
    'overloaded-until-healed': (p: Texts<'what'>) =>
      `Overloaded: after the faults, the simulated ${p.what} grows until the lost pieces are back, which is long after this run has ended. The figures hold only for a run of this length.`,
    'trace-overloads': (p: Texts<'what' | 'when'>) =>
      `Overloaded: the ${p.what} grows ${p.when}, since work comes faster than it is served. The figures hold only for a trace of this length, and a longer one would give larger ones.`,
    'repair-unfinished': (p: Numbers<'repairedPieces' | 'lostPieces'>) =>
      `Repair had rebuilt ${formatPlain(p.repairedPieces)} of ${formatPlain(p.lostPieces)} lost pieces when the run ended. So the figures after the faults are those of a cluster that is still repairing.`,
    'stand-in-objects': (p: Numbers<'objects'>) =>
      `The rebuild is of a store with ${countOf(p.objects, 'object')}, and its length grows with them. Give storage.data or storage.objects.`,
    'rebuilds-apart': (p: Numbers<'share'>) =>
      `Nothing was being rebuilt for ${formatShare(p.share)} of the time from the first rebuild's start to the last one's end. The length includes that time, and the latency is too low by it. For the figures of one rebuild, keep one loss.`,
    'wide-rebuild-interval': (p: Numbers<'share' | 'plays'>) =>
      `The rebuild's mean length is known only to ±${formatNumber(100 * p.share)}%, from ${countOf(p.plays, 'play')}. Raise run.requests.`,
    overfull: (p: Numbers<'fill'> & { isAfterLoss: boolean }) =>
      `The data does not fit: ${p.isAfterLoss ? 'after the rebuild ' : ''}it would take ${formatNumber(100 * p.fill)}% of cluster.nodeCapacity. The figures take no account of that.`,
    'trace-led-in': () =>
      'The trace is short beside the time that its queues take to fill, so it was led in by its own requests. To start it on an empty cluster, set trace.leadIn: false.',
    'wide-interval': (p: Numbers<'share'> & { hasFewWindows: boolean }) =>
      `The simulated mean is known only to ±${formatNumber(100 * p.share)}%. ${p.hasFewWindows ? 'Its windows are too few: raise run.duration as well as run.requests.' : 'Raise run.requests.'}`,
    'power-tail': () =>
      'With a Pareto tail this heavy the mean converges slowly, and its interval may be too narrow. Prefer percentiles.',
    'one-placement': (p: Numbers<'objects' | 'others'> & { groups?: number; findings: string[]; isSkewed: boolean }) =>
      `This result is for one placement of ${p.groups ? countOf(p.groups, 'group') : countOf(p.objects, 'object')}. Under ${p.others} other placements, ${p.findings.join(', and ')}. ${p.isSkewed || p.groups ? 'Sweep seed to try more.' : 'Leave storage.objects out for evenly spread load.'}`,
    'constraint-unsettled': (p: Texts<'constraint' | 'reason'>) =>
      `The constraint ${p.constraint} is unsettled: ${p.reason}.`,
    'model-alone-unstable': () => 'Only the model is unstable here. The system kept up for as long as it was measured.',
    'model-gap': (p: Texts<'op'> & { gap: ModelGap }) =>
      `The model does not describe this system: its mean ${p.op} latency is off by ${formatGap(p.gap)}. Check the layout and the policy, and get the times from \`kofn calibrate --on s3\`.`,
    'live-overload': () =>
      'Overloaded: the live backlog grew throughout the run. The figures hold only for a run of this length.',
    'gave-up': (p: Numbers<'seconds'>) =>
      `No request ended for ${formatSeconds(p.seconds)}, so those still out were given up on, and count as timed out.`,
    'no-requests': () => 'No request was due in the counted time. Raise run.duration.',
    'requests-failed': (p: Texts<'example'>) => `Requests failed, for instance at ${p.example}.`,
    's3-failures': (p: { causes: [cause: string, count: number][] }) =>
      `Requests failed, and none was tried again: ${listOf(
        p.causes.map(([cause, count]) => `${formatCount(count)} × ${cause}`),
        6,
      )}.`,
    'existing-objects': (p: Numbers<'objects' | 'leastBytes' | 'mostBytes'> & { hasMore: boolean }) =>
      `The reads were of ${p.hasMore ? 'the first ' : ''}${countOf(p.objects, 'existing object')} of ${[...new Set([p.leastBytes, p.mostBytes].map(formatBytes))].join(' to ')}${p.hasMore ? ', and storage.objects can take in more' : ''}. kofn did not write them, so it cannot tell whether their bytes are right. It checked each read's length against the listing, and that a repeated read had the checksum of the first.`,
    'stale-reads': (p: Numbers<'reads'>) =>
      `${countOf(p.reads, 'read')} returned a version that an acknowledged write had replaced.`,
    'new-connections': (p: Numbers<'connections' | 'requests'>) =>
      `${formatCount(p.connections)} of ${countOf(p.requests, 'request')} had to open a connection first. That is counted in the latency.`,
    'cold-start': (p: Numbers<'share'> & { warmupSeconds: number | null }) =>
      `The live run starts empty and its queues have no time to fill: runs this short read ${formatShare(p.share)} low on average. The intervals and the estimate allow for that. To measure it away, set run.warmup to ${p.warmupSeconds === null ? 'the first part of the trace' : `about ${formatSeconds(p.warmupSeconds)}`}.`,
    'far-from-twin': (p: Numbers<'ratio'>) =>
      `The measured mean is ${formatNumber(p.ratio)} times its twin's, so the host and network account for much of it, not the model.`,
    'short-tasks': (p: Numbers<'taskSeconds' | 'noiseSeconds' | 'scale'>) =>
      `Tasks of ${formatSeconds(p.taskSeconds)} are too short for this host, which adds about ${formatSeconds(p.noiseSeconds)} to each. Use a time scale of ${p.scale}: multiply service times by ${p.scale} and divide rates by it.`,
    'stolen-time': (p: Numbers<'share'>) =>
      `${HOST_LIMIT} other virtual machines took ${Math.round(100 * p.share)}% of the CPU time that this one asked for. Measure again when it is quieter.`,
    'slow-fault': (p: Texts<'step'> & Numbers<'seconds'>) =>
      `${p.step} took ${formatSeconds(p.seconds)}, where the simulation takes no time.`,
    'generator-late': (p: Texts<'name'> & Numbers<'seconds'>) =>
      `The generator "${p.name}" started ${formatSeconds(p.seconds)} late. That counts as its lag.`,
    'generators-crowded': (p: Numbers<'generators' | 'cores'>) =>
      `${p.generators} generators shared ${countOf(p.cores, 'core')}, so they delayed each other. Use fewer, or workers with --queue.`,
    'generator-clocks': (p: Numbers<'seconds'>) =>
      `The generators' clocks were matched only to within ${formatSeconds(p.seconds)}. Each latency is right, but requests may not have met as they do in a twin or a trace.`,
    'leader-held-up': (p: Numbers<'seconds'>) =>
      `The leader of the generators was held up, and read the nodes' work ${formatSeconds(p.seconds)} late. Node load, utilisation and the requests in the system are not those of the counted time.`,
    'measured-by-worker': (p: Texts<'worker'> & { earlierAt: string | null }) =>
      `Measured by worker ${p.worker}${p.earlierAt ? ` at ${p.earlierAt}, for an earlier start of this sweep` : ''}.`,
    'at-failed-rate': (p: Numbers<'ratePerSecond'> & { caveat: Caveat }): string =>
      `At ${formatPlain(p.ratePerSecond)}/s, which failed live: ${warningOf(p.caveat)}`,
  },
} satisfies Record<Effect, Record<string, (params: never) => string>>;

/** The rows of every effect together. */
type Words = { [Each in Effect]: (rows: (typeof WORDS)[Each]) => void }[Effect] extends (rows: infer All) => void
  ? All
  : never;
export type CaveatCode = keyof Words;

export const CAVEATS = Object.fromEntries(
  Object.entries(WORDS).flatMap(([effect, rows]) =>
    Object.entries(rows).map(([code, words]) => [code, { effect, words }]),
  ),
) as Record<string, { effect: Effect; words(params: unknown): string }>;

/** A list, so that checks which find nothing and those that find several are joined alike. */
export function caveat<Code extends CaveatCode>(code: Code, ...[params]: Parameters<Words[Code]>): Caveat[] {
  return [{ code, effect: CAVEATS[code].effect, params: { ...(params as object) } }];
}

export function warningOf({ code, params }: Caveat): string {
  return CAVEATS[code].words(params);
}

export function hasEffect({ caveats }: { caveats: Caveat[] }, ...effects: Effect[]): boolean {
  return caveats.some(({ effect }) => effects.includes(effect));
}

/** What keeps the point from being ranked by this source, though its figures are shown. */
export function unrankingCaveat({ caveats }: PointResult, source: Source): Caveat | undefined {
  return caveats.find((each) => each.source === source && each.effect === 'unranked');
}

/** The length of simulation that these caveats ask for before the figure gets an interval. 0 where they ask for none. */
export function requestsAskedFor(caveats: Caveat[], { op, statistic }: Metric): number {
  const asked = caveats.map(({ code, params }): number => {
    if (code === 'infinite-mean' && statistic === 'mean') return Number.POSITIVE_INFINITY;
    if (code === 'short-simulation') return params.requests as number;
    const figures = code === 'rare-tasks' ? (params.figures as RareFigure[]) : [];
    return figures.find((figure) => figure.op === op && figure.statistic === statistic)?.requests ?? 0;
  });
  return maxOf([0, ...asked]);
}

/** Whether even the long simulation met too few of the tasks that the figure rests on. */
export function restsOnRareTasks(caveats: Caveat[], metric: Metric): boolean {
  const ofRareTasks = caveats.filter(({ code }) => code !== 'short-simulation');
  return requestsAskedFor(ofRareTasks, metric) > 0;
}

/** The same for caveats that differ only in their figures, which may stand in a text. */
export function kindOf({ code, params }: Caveat): string {
  const withoutFigures = (key: string, value: unknown): unknown => {
    if (typeof value === 'number' || key === 'findings') return 0;
    return typeof value === 'string' ? value.replace(/\d[\d,.]*/g, '#') : value;
  };
  return code + JSON.stringify(params, withoutFigures);
}

/** Adds those that the point lacks, with the source that they are about. `warnings` keeps in step with `caveats`. */
export function withCaveats(point: PointResult, found: Caveat[], source?: Source): PointResult {
  const [caveats, warnings] = [[...point.caveats], [...point.warnings]];
  for (const each of found) {
    if (caveats.some(({ code, params }) => code === each.code && isDeepStrictEqual(params, each.params))) continue;
    caveats.push({ ...each, source });
    warnings.push(warningOf(each));
  }
  return { ...point, caveats, warnings };
}
