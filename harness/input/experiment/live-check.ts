import { CODES } from '../../../core/codes/codes.ts';
import { FAULTS, recoveryOf, stopsNode } from '../../../core/faults.ts';
import { LIMITS } from '../../../core/limits.ts';
import { READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type { Scenario } from '../../../core/scenario.ts';
import {
  generatorsOf,
  isEmulated,
  storedObjectsOf,
  totalRateOf,
  waitsForReplies,
  withStoredObjects,
  workloadsOf,
} from '../../../core/scenario-facts.ts';
import { largestObjectBytesOf, sizesOf } from '../../../core/sizes.ts';
import { clockFlawOf, leastEndSecondsOf } from '../../../core/workload/clock-range.ts';
import { mostInFlightOf } from '../../../services/load/cluster-target.ts';
import { mismatch } from '../../base/mismatch.ts';
import { excerpt } from '../../base/text.ts';
import type { Place } from '../../result/schema.ts';
import { formatSetting } from '../../result/settings.ts';
import { type KeyFlaw, refusal } from './problems.ts';
import type { Experiment } from './types.ts';
import { windowsFlawOf } from './windows.ts';

/** Before a rebuild on an outside system, every object is stored, and kofn keeps the versions of each in memory. */
const MOST_OUTSIDE_OBJECTS = 2_000_000;

/** Names each faulty key once, with the first point where it is so. */
function checkPoints({ points }: Experiment, flawsAt: (scenario: Scenario) => KeyFlaw[]): void {
  const messages = new Map<string, string>();
  for (const { set, scenario } of points) {
    const at = points.length > 1 ? ` (At the point ${excerpt(formatSetting(set), 200)}.)` : '';
    for (const { key, message } of flawsAt(scenario)) if (!messages.has(key)) messages.set(key, message + at);
  }
  if (messages.size > 0) throw refusal([...messages].map(([key, message]) => ({ place: '', key, message })));
}

function liveRequestsOf(scenario: Scenario): number {
  const { trace, run } = scenario;
  const seconds = run.warmupSeconds + run.durationSeconds;
  if (trace) return trace.dueSeconds.findLastIndex((due) => due < seconds) + 1;
  return Math.round(totalRateOf(scenario) * seconds);
}

function placeFlaws({ s3 }: Scenario, isOutside: boolean): KeyFlaw[] {
  const rules: [isBroken: boolean, key: string, message: string][] = [
    [isOutside && !s3, 's3.bucket', 'missing: --on s3 needs a bucket. Give this key, or --bucket NAME.'],
    [
      !isOutside && s3 !== undefined,
      's3',
      "this would measure kofn's own nodes, and not the bucket. Add --on s3, or else --set s3=null.",
    ],
  ];
  return rules.filter(([isBroken]) => isBroken).map(([, key, message]) => ({ key, message }));
}

const mostObjectBytesAt = (isOutside: boolean): number => (isOutside ? LIMITS.outsideObjectBytes : LIMITS.objectBytes);

function liveFlaws(scenario: Scenario, isOutside: boolean): KeyFlaw[] {
  const { storage, cluster } = scenario;
  const simulate = '`kofn simulate` can go further.';
  type Ceiling = [key: string, value: number, limit: number, what: string, advice: string];
  const ofOwnNodes: Ceiling[] = [
    ['cluster.nodes', cluster.nodes, LIMITS.liveNodes, 'nodes', simulate],
    ['storage.data', storedObjectsOf(storage), LIMITS.objects, 'objects', simulate],
    ...sizesOf(storage).map(
      ({ code, n }): Ceiling => [
        n === storage.n ? 'storage.n' : 'storage.sizes',
        n,
        CODES[code].maxLivePieces,
        `pieces of an ${CODES[code].title} code`,
        simulate,
      ],
    ),
  ];
  const isCounted = storage.dataObjects === undefined;
  const storedFirst = recoveryOf(scenario) !== null && isCounted ? storage.objects : 0;
  const loopedOver = waitsForReplies(scenario) && isCounted && !storage.isBalanced ? storage.objects : 0;
  const heldAlready = 'For what the system holds already, give storage.data.';
  const ofOutside: Ceiling[] = [
    ['storage.objects', storedFirst, MOST_OUTSIDE_OBJECTS, 'objects to rebuild', heldAlready],
    ['storage.objects', loopedOver, MOST_OUTSIDE_OBJECTS, 'objects', 'Without a rate, all are stored first.'],
  ];
  const ceilings: Ceiling[] = [
    ...(isOutside ? ofOutside : ofOwnNodes),
    [
      storage.sizes ? 'storage.sizes' : 'storage.objectSize',
      scenario.trace?.sizeFactors ? 0 : largestObjectBytesOf(scenario),
      mostObjectBytesAt(isOutside),
      'bytes',
      'Use smaller objects.',
    ],
    ['run.duration', liveRequestsOf(scenario), LIMITS.liveRequests, 'requests', 'Shorten the run, or lower the rate.'],
  ];
  if (!isOutside && cluster.sharedConcurrency !== null && cluster.nodes > 1 && scenario.faults.some(stopsNode)) {
    const message = `live nodes that share cores run in one process, so no kill, pause or cut-off can strike one alone. Remove this, or use \`kofn simulate\`.`;
    return [{ key: 'cluster.sharedConcurrency', message }];
  }
  return ceilings
    .filter(([, value, limit]) => value > limit)
    .map(([key, value, limit, what, advice]) => ({
      key,
      message: mismatch(`at most ${limit} ${what} in a live run`, value, advice),
    }));
}

/** Of the requests themselves, which a gateway does not send. */
function loadFlaws(scenario: Scenario, isOutside: boolean): KeyFlaw[] {
  const { reads, writes, trace } = scenario;
  const [recordedBytes, mostBytes] = [
    trace?.sizeFactors ? largestObjectBytesOf(scenario) : 0,
    mostObjectBytesAt(isOutside),
  ];
  const clients = (reads?.clients ?? 0) + (writes?.clients ?? 0);
  const mostClients = isOutside || clients === 0 ? clients : Math.floor(mostInFlightOf(scenario));
  const rules: [isBroken: boolean, key: string, message: string][] = [
    [
      recordedBytes > mostBytes,
      'trace.sizes',
      mismatch(`at most ${mostBytes} bytes in a live run`, recordedBytes, 'Ignore the sizes.'),
    ],
    [
      clients > mostClients,
      writes?.clients ? 'writes.clients' : 'reads.clients',
      mismatch(
        `at most ${mostClients} clients in all in a live run with writes of this size`,
        clients,
        'Use fewer, or smaller objects.',
      ),
    ],
  ];
  return rules.filter(([isBroken]) => isBroken).map(([, key, message]) => ({ key, message }));
}

/** Each generator has a coordinator of its own. On an outside system there is none, and the keys only describe. */
function sharingFlaws(scenario: Scenario, isOutside: boolean): KeyFlaw[] {
  const { reads, writes, cluster, faults, storage } = withStoredObjects(scenario);
  const generators = generatorsOf(scenario);
  type Rule = [isBroken: boolean, key: string, reason: string, remedy: string];
  const ofOwnNodes: Rule[] = [
    [
      reads !== null && !READ_POLICIES[reads.policy].ignoresOtherReads,
      'reads.policy',
      `${reads?.policy} chooses by the reads before, and each generator sees only its own`,
      'Choose another policy',
    ],
    [
      storage.groups > 1 && (reads?.groupSample ?? 1) > 1,
      'reads.groupSample',
      'it compares the reads at each group, and each generator sees only its own',
      'Set it to 1',
    ],
    [
      reads !== null && cluster.clientBytesPerSecond !== null,
      'cluster.clientBandwidth',
      'it is one link, and each generator would have its own',
      'Remove it',
    ],
    [
      cluster.hostBytesPerSecond !== undefined,
      'cluster.hostBandwidth',
      "each generator would have its own copy of each host's link",
      'Remove it',
    ],
    [
      faults.some((fault) => stopsNode(fault) || FAULTS[fault.kind].damage !== 'none') && cluster.repair,
      'cluster.repair',
      'after a fault, each generator would rebuild the same pieces',
      'Set it to false',
    ],
  ];
  const rules: Rule[] = [
    ...(isOutside ? [] : ofOwnNodes),
    [
      isOutside && recoveryOf(scenario) !== null,
      'faults',
      'only one generator can be told when the rebuild has ended',
      'Lose no node',
    ],
    [reads?.arrivals === 'isolated', 'reads.arrivals', 'each isolated read waits for the one before', 'Give a rate'],
    ...workloadsOf(scenario).map(
      ({ op, workload }): Rule => [
        workload.clients !== undefined,
        `${op}s.arrivals`,
        'a closed loop has no arrivals to share out beforehand',
        'Give a rate',
      ],
    ),
    [
      writes !== null && storage.objects < generators,
      'storage.objects',
      `with writes each object belongs to one generator, so ${storage.objects} would leave some idle`,
      'Use more objects',
    ],
  ];
  return rules
    .filter(([isBroken]) => isBroken && generators > 1)
    .map(([, key, reason, remedy]) => ({
      key,
      message: `not possible with run.generators: ${generators}, since ${reason}. ${remedy}, or use one generator.`,
    }));
}

/** Refuses, before anything starts, what cannot be measured in this place. Without one, no generator is asked for. */
export function checkLive(experiment: Experiment, on?: Place): void {
  const checks = [placeFlaws, liveFlaws, ...(on === undefined ? [] : [loadFlaws, sharingFlaws])];
  checkPoints(experiment, (scenario) => checks.flatMap((flawsOf) => flawsOf(scenario, on === 's3')));
}

/** For a command that measures a point many times over, and would have a real system's faults caused each time. */
export function checkNoOutsideFaults(experiment: Experiment, command: string): void {
  const message = `\`kofn ${command}\` measures again and again, so it takes no faults on an outside system. Add --set faults=null, or use \`kofn run --on s3\`.`;
  checkPoints(experiment, ({ faults }) => (faults.length > 0 ? [{ key: 'faults', message }] : []));
}

/** A model must not stand for other sizes than the objects have, and only their bucket can tell those. */
export function checkSizesKnown(experiment: Experiment): void {
  const message =
    "only the bucket can tell these objects' sizes, and only `kofn run --on s3` and `kofn optimize --live --on s3` ask it. Use one of those, or --set s3.existing=null and give the sizes.";
  checkPoints(experiment, ({ s3 }) =>
    s3?.existing !== undefined && !s3.found ? [{ key: 's3.existing', message }] : [],
  );
}

/** Refuses an experiment whose service times only a real store can give. */
export function checkSimulable(experiment: Experiment): void {
  const message =
    'none leaves the time to the real store, so there is nothing to simulate. Measure it with `kofn run`, or get a distribution from `kofn calibrate`.';
  checkPoints(experiment, (scenario) =>
    (['reads', 'writes'] as const)
      .filter((section) => scenario[section]?.service.distribution.kind === 'none')
      .slice(0, 1)
      .map((section) => ({ key: `${section}.service.distribution`, message })),
  );
}

/** Refuses a point with too many requests to simulate, or with requests too far apart for the simulator's clock. */
export function checkSimulationLimits(experiment: Experiment): void {
  checkPoints(experiment, (scenario) => {
    if (!isEmulated(scenario)) return [];
    const clockFlaw = clockFlawOf(scenario, leastEndSecondsOf(scenario));
    return [windowsFlawOf(scenario), clockFlaw?.isFatal ? clockFlaw : null].filter((flaw) => flaw !== null);
  });
}
