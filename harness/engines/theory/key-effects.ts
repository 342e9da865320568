// What each key of a scenario does to the formulas and to the capacity. A new key does not compile until it has a row.

import type { Cluster, Reads, Run, Scenario, Service, Storage, Writes } from '../../../core/scenario.ts';
import { hasClosedLoop, isEmulated, isHashed, waitsForReplies, workloadsOf } from '../../../core/scenario-facts.ts';
import { aftermathOf } from './aftermath.ts';
import { isClosed, loopMayCrowdOut, openPartOf } from './closed-loops.ts';
import { flowsOf } from './flows.ts';
import { cancelsLate, DELAY_OBSTACLE, hasFormulasUnderDelay, isDelayed } from './network-delay.ts';
import { hasUnequalDistances, isPlacedByDomain, slowsNodesDown } from './system.ts';

/** A trace and a fault list count as one key each, and the two services share their keys. */
type ScenarioKey =
  | Exclude<keyof Scenario, 'storage' | 'cluster' | 'reads' | 'writes' | 'run'>
  | `storage.${keyof Storage}`
  | `cluster.${keyof Cluster}`
  | `reads.${Exclude<keyof Reads, 'service'>}`
  | `writes.${Exclude<keyof Writes, 'service'>}`
  | `service.${keyof Service}`
  | `run.${keyof Run}`;

/**
 * `harmless`: no value of the key can change the answer. `modelled`: every formula, or the capacity, allows for each
 * value or refuses it. Any other key needs a function, which gives false where its value does no harm.
 */
type Effect<Harm> = 'harmless' | 'modelled' | ((scenario: Scenario) => Harm | false);

interface KeyEffects {
  /** Why no formula holds. */
  formulas: Effect<string>;
  /** `bound`: the true capacity may be lower than the one that ignores this key. */
  capacity: Effect<'bound' | 'unknown'>;
}

const HARMLESS: KeyEffects = { formulas: 'harmless', capacity: 'harmless' };
const MODELLED: KeyEffects = { formulas: 'modelled', capacity: 'modelled' };

const CLOSED_LOOP: KeyEffects = {
  formulas: (scenario) =>
    hasClosedLoop(scenario) &&
    workloadsOf(scenario).length > 1 &&
    'needs a closed loop to be alone, without the other operation',
  capacity: (scenario) => (isClosed(scenario) ? 'unknown' : loopMayCrowdOut(scenario) && 'bound'),
};
const DELAY: KeyEffects = {
  formulas: (scenario) =>
    isDelayed(scenario.cluster) && !hasFormulasUnderDelay(scenario) && !waitsForReplies(scenario) && DELAY_OBSTACLE,
  // A cancellation that comes late leaves work behind.
  capacity: (scenario) => cancelsLate(openPartOf(scenario)) && 'bound',
};

/** The first reason found is the one given. */
const KEY_EFFECTS: Record<ScenarioKey, KeyEffects> = {
  trace: {
    formulas: ({ trace }) => trace !== null && 'needs Poisson arrivals, not a trace',
    capacity: ({ trace }) => trace !== null && 'unknown',
  },
  'reads.ratePerSecond': {
    formulas: ({ reads, writes }) => !reads && !writes && 'needs a rate above 0',
    capacity: ({ reads, writes }) => !reads && !writes && 'unknown',
  },
  'service.distribution': {
    formulas: (scenario) => !isEmulated(scenario) && 'needs a service distribution, not none; kofn calibrate finds one',
    capacity: (scenario) => !isEmulated(scenario) && 'unknown',
  },
  'reads.arrivals': {
    formulas: ({ reads, writes }) =>
      reads?.arrivals === 'isolated' && writes !== null && 'needs isolated reads to be alone, without writes',
    capacity: ({ reads }) => reads?.arrivals === 'isolated' && 'unknown',
  },
  faults: {
    formulas: ({ faults }) => faults.length > 0 && 'needs a cluster without faults',
    capacity: (scenario) => aftermathOf(scenario) !== null && 'bound',
  },
  'cluster.networkDelaySeconds': DELAY,
  // See timeoutObstacle. The capacity is the rate at which every request can still be served.
  'run.timeoutSeconds': { formulas: 'modelled', capacity: 'harmless' },
  'cluster.priority': { formulas: 'modelled', capacity: 'harmless' },
  'cluster.preempt': { formulas: 'modelled', capacity: 'harmless' },
  'storage.code': MODELLED,
  'storage.n': MODELLED,
  'storage.k': MODELLED,
  'storage.placement': MODELLED,
  'storage.groups': MODELLED,
  'storage.objects': MODELLED,
  'storage.isBalanced': MODELLED,
  'storage.placementGroups': {
    formulas: (scenario) =>
      scenario.storage.placementGroups !== undefined &&
      flowsOf(scenario).some(isHashed) &&
      'needs objects that are each placed on their own, not placement groups',
    capacity: 'modelled',
  },
  'storage.failureDomain': {
    formulas: (scenario) =>
      // The models that allow for distances allow for this too, since regions are failure domains.
      !hasUnequalDistances(scenario.cluster) &&
      flowsOf(scenario).some(isPlacedByDomain) &&
      'needs placement without a failure domain',
    capacity: 'modelled',
  },
  // A map always comes with its number of groups.
  'storage.placementMap': { formulas: 'harmless', capacity: 'modelled' },
  'storage.m': HARMLESS,
  'storage.objectSizeFactors': {
    formulas: ({ storage }) => storage.objectSizeFactors !== undefined && 'needs objects of a few sizes',
    capacity: ({ storage }) => storage.objectSizeFactors !== undefined && 'unknown',
  },
  // A formula meets these only if its model allows for them: see hardware.ts.
  'storage.sizes': MODELLED,
  'reads.range': MODELLED,
  'reads.awaitAll': MODELLED,
  'reads.clients': CLOSED_LOOP,
  'writes.clients': CLOSED_LOOP,
  'cluster.delaysSeconds': DELAY,
  'reads.hedgePercentile': MODELLED,
  'reads.hedgeSecondsByClass': MODELLED,
  'storage.sizeFactor': MODELLED,
  'storage.firstObject': MODELLED,
  arrivalSeed: HARMLESS,
  'storage.dataObjects': HARMLESS,
  'cluster.hostBytesPerSecond': {
    formulas: ({ cluster }) => cluster.hostBytesPerSecond !== undefined && 'needs hosts whose links are unlimited',
    capacity: ({ cluster }) => cluster.hostBytesPerSecond !== undefined && 'bound',
  },
  // They act only through the failure domain, the links and faults.
  'cluster.hosts': HARMLESS,
  'cluster.racks': HARMLESS,
  'cluster.nodeCapacityBytes': HARMLESS,
  'cluster.nodes': MODELLED,
  'cluster.speeds': MODELLED,
  'reads.zipf': MODELLED,
  'reads.policy': MODELLED,
  'reads.sample': MODELLED,
  'reads.load': MODELLED,
  'reads.groupSample': MODELLED,
  'reads.hedgeAfterSeconds': MODELLED,
  'reads.hedgeWith': MODELLED,
  'writes.ratePerSecond': MODELLED,
  'writes.zipf': MODELLED,
  'writes.policy': MODELLED,
  'writes.quorum': MODELLED,
  // It acts only under a quorum below n, which no formula allows.
  'writes.lingerSeconds': HARMLESS,
  'writes.commitDelaySeconds': {
    formulas: ({ writes }) => Boolean(writes?.commitDelaySeconds) && 'needs writes without a commit delay',
    capacity: 'harmless',
  },
  'service.setupSeconds': MODELLED,
  'service.correlation': MODELLED,
  'service.setupLaw': MODELLED,
  'service.bytesPerSecond': MODELLED,
  'storage.objectBytes': MODELLED,
  'storage.stripeUnitBytes': MODELLED,
  // A formula meets these only if its model allows for them: see hardware.ts.
  'cluster.concurrency': MODELLED,
  // The work of all nodes gives a bound, but a busy node is also slowed by its neighbours.
  'cluster.sharedConcurrency': { formulas: 'modelled', capacity: (scenario) => slowsNodesDown(scenario) && 'bound' },
  'cluster.clientBytesPerSecond': MODELLED,
  'cluster.stalls': MODELLED,
  'reads.cancel': MODELLED,
  'reads.awaitPrimary': MODELLED,
  // No formula has both spare tasks and a link.
  'reads.latePieces': { formulas: 'harmless', capacity: 'modelled' },
  calibration: HARMLESS,
  s3: HARMLESS,
  // The seeds place the objects.
  seed: MODELLED,
  placementSeed: MODELLED,
  // These act only under faults, which no formula allows.
  'cluster.repair': { formulas: 'harmless', capacity: 'modelled' },
  'cluster.store': { formulas: 'harmless', capacity: 'modelled' },
  'cluster.failureTimeoutSeconds': HARMLESS,
  unsent: HARMLESS,
  // The capacity is that without the lost nodes. A rebuild waits for its own tasks, so it adds no load that could overwhelm one.
  'cluster.recovery': HARMLESS,
  sampledObjectsPerGroup: HARMLESS,
  'run.expectedSeconds': HARMLESS,
  'cluster.processes': HARMLESS,
  'run.warmupSeconds': HARMLESS,
  'run.durationSeconds': HARMLESS,
  'run.requests': HARMLESS,
  'run.generators': HARMLESS,
  'run.objective': HARMLESS,
  'run.boundedPercentiles': HARMLESS,
};

function harmsOf<Harm>(scenario: Scenario, effectOf: (key: KeyEffects) => Effect<Harm>): Harm[] {
  return Object.values(KEY_EFFECTS)
    .map(effectOf)
    .flatMap((effect) => (typeof effect === 'function' && effect(scenario)) || []);
}

export const formulaObstaclesIn = (scenario: Scenario): string[] => harmsOf(scenario, ({ formulas }) => formulas);
export const capacityDoubtsIn = (scenario: Scenario): ('bound' | 'unknown')[] =>
  harmsOf(scenario, ({ capacity }) => capacity);
