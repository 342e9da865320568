import { NOWHERE, Placement } from '../../core/placement.ts';
import { RandomStream } from '../../core/random.ts';
import { arrivalsOf } from '../../core/workload/arrivals.ts';
import { exponential, scenarioOf } from './scenario.ts';

export const FAULT_KINDS = ['kill', 'pause', 'slow', 'cut-off', 'corrupt'];

export function diceOf(seed, name) {
  const stream = new RandomStream(seed, name);
  let draws = 0;
  const between = (low, high) => low + (high - low) * stream.uniform(draws++, 0);
  const whole = (least, most) => Math.floor(between(least, most + 1));
  return { between, whole, pick: (choices) => choices[whole(0, choices.length - 1)] };
}

const LAYOUTS = [
  ['mds', 3, 1],
  ['mds', 3, 2],
  ['mds', 4, 2],
  ['mds', 5, 3],
  ['mds', 6, 2],
  ['repetition', 3, 1],
  ['repetition', 4, 2],
  ['repetition', 6, 2],
];

function randomFaults({ between, whole, pick }, nodes, objects, seconds, count) {
  const freeFrom = new Array(nodes).fill(0);
  const faults = [];
  for (const start of Array.from({ length: count }, () => between(0, 0.8 * seconds)).sort((a, b) => a - b)) {
    const node = whole(0, nodes - 1);
    const atSeconds = Math.max(start, freeFrom[node]);
    if (atSeconds >= seconds) continue;
    const kind = pick([...FAULT_KINDS, 'kill']);
    // Some end within one service time, some outlast the failure timeout, and a few never end.
    const forSeconds = whole(1, 20) === 1 ? null : seconds * pick([0.002, 0.02, 0.1, 0.4]) * between(0.5, 1);
    if (kind === 'corrupt') faults.push({ kind, atSeconds, node, object: whole(0, objects - 1) });
    else faults.push({ kind, atSeconds, node, forSeconds, ...(kind === 'slow' && { factor: between(2, 10) }) });
    freeFrom[node] = atSeconds + (kind === 'corrupt' ? 0 : (forSeconds ?? Infinity)) + 0.001;
  }
  return faults;
}

/** Any mix of code, placement, policies, quorum and store, with busy reads and writes of a few objects, and faults. */
export function randomFaultScenario(seed, { seconds = 2, failureTimeoutSeconds = 0.15, mostFaults = 10 } = {}) {
  const dice = diceOf(seed, 'test/faults');
  const { between, whole, pick } = dice;
  const [code, n, k] = pick(LAYOUTS);
  const spread = pick(['plain', 'plain', 'groups', 'random', 'wide', 'narrow']);
  const groups = spread === 'groups' ? 2 : 1;
  const nodes = { random: n + 1, wide: n + 2, narrow: n - 1 }[spread] ?? n * groups;
  const objects = whole(1, 4);
  const priority = pick(['none', 'none', 'read', 'write']);
  const policy = pick(['fork-join', 'least-loaded', 'random', 'round-robin', 'hedged']);
  return scenarioOf({
    seed,
    storage: { code, n, k, groups, objects, placement: spread === 'random' ? 'random' : 'even', objectBytes: 5000 },
    cluster: {
      nodes,
      priority,
      preempt: priority !== 'none' && pick([true, false]),
      store: pick(['memory', 'disk']),
      networkDelaySeconds: pick([0, 0, 0.0005, 0.005]),
      failureTimeoutSeconds,
      repair: whole(1, 6) > 1,
    },
    reads: {
      ratePerSecond: 50,
      service: exponential(0.006 * k),
      policy,
      groupSample: whole(1, groups),
      load: pick(['queue-length', 'work-left']),
      ...(policy === 'hedged' && { hedgeAfterSeconds: 0.005, hedgeWith: pick([1, null]) }),
    },
    writes: {
      ratePerSecond: pick([3, 10, 30]),
      service: exponential(0.01 * k),
      policy: pick(['primary-secondary', 'parallel']),
      quorum: pick([n, whole(k, n), k]),
    },
    faults: randomFaults(dice, nodes, objects, seconds, whole(2, mostFaults)),
    run: { warmupSeconds: 0, durationSeconds: seconds, timeoutSeconds: pick([null, null, between(0.03, 0.3)]) },
  });
}

/** A map as it would be after these nodes have gone: it also moves a few pieces off live nodes, and swaps some. */
function targetMapOf({ whole, pick }, map, nodes, gone) {
  return map.map((before) => {
    const after = [...before];
    for (const slot of after.keys()) {
      if (!gone.includes(after[slot]) && whole(1, 6) > 1) continue;
      const free = [...Array(nodes).keys()].filter((node) => !gone.includes(node) && !after.includes(node));
      if (free.length > 0) after[slot] = pick(free);
      else if (gone.includes(after[slot])) after[slot] = NOWHERE;
    }
    return whole(1, 6) === 1 && !after.includes(NOWHERE) ? after.reverse() : after;
  });
}

/** As `randomFaultScenario`, with nodes or hosts lost and rebuilt in every way. Half have no other fault. */
export function randomLossScenario(seed, { seconds = 1, ...options } = {}) {
  const base = randomFaultScenario(seed, { seconds, ...options });
  const dice = diceOf(seed, 'test/losses');
  const { between, whole, pick } = dice;
  const { n, k } = base.storage;
  const spread = pick(['plain', 'groups', 'random', 'narrow', 'wide', 'wide', 'hosts', 'hosts', 'map', 'map', 'map']);
  const hostSize = spread === 'hosts' ? whole(2, 3) : 1;
  const hosts = { plain: n, groups: 2 * n, narrow: n - 1, hosts: n + whole(-1, 3) }[spread] ?? n + whole(1, 5);
  const nodes = hosts * hostSize;
  const objects = pick([2, 6, 12, 24]);
  const storage = { ...base.storage, objects, groups: spread === 'groups' ? 2 : 1 };
  storage.placement = { random: 'random', hosts: 'shuffled', wide: pick(['even', 'shuffled']) }[spread] ?? 'even';
  if (spread === 'hosts') storage.failureDomain = 'host';
  if (spread === 'map' || (spread !== 'groups' && whole(1, 3) > 1)) storage.placementGroups = whole(1, 5);

  const losses = [];
  let atSeconds = pick([0, between(0, 0.3 * seconds)]);
  for (let left = pick([1, 2, 2, 3, 4]); left > 0; left--) {
    const [first, count] = pick([
      [whole(0, nodes - 1), 1],
      [hostSize * whole(0, hosts - 1), hostSize],
    ]);
    for (let node = first; node < first + count; node++)
      if (!losses.some((loss) => loss.node === node)) losses.push({ kind: 'lose', atSeconds, node, forSeconds: null });
    atSeconds += seconds * pick([0, 0.02, 0.1, 0.2]) * between(0.2, 1);
  }
  const isBeforeLoss = (fault) =>
    !losses.some(
      ({ node, atSeconds }) =>
        node === fault.node &&
        fault.atSeconds + (fault.kind === 'corrupt' ? 0 : (fault.forSeconds ?? Infinity)) >= atSeconds,
    );
  const others = randomFaults(dice, nodes, objects, seconds, pick([0, whole(1, 10)])).filter(isBeforeLoss);

  const recovery = {
    afterSeconds: seconds * pick([0, 0, 0.01, 0.1]),
    onto: spread === 'groups' ? 'spare' : pick(['others', 'others', 'spare']),
    groupsPerNode: pick([1, 1, 2, 8]),
    objectsAtOnce: pick([1, 1, 2, 5]),
    pauseSeconds: pick([0, 0, 0.002, 0.02]),
    priority: pick(['equal', 'low']),
  };
  if (spread === 'map') {
    const placement = new Placement({ seed, storage: { ...storage, placement: 'shuffled' }, cluster: { nodes } });
    storage.placementMap = Array.from({ length: storage.placementGroups }, (_, id) => placement.nodesOfGroup(id));
    const gone = recovery.onto === 'spare' ? [] : losses.map(({ node }) => node);
    if (whole(1, 4) > 1) recovery.targetMap = targetMapOf(dice, storage.placementMap, nodes, gone);
  }
  const links = pick([
    {},
    {},
    { hostBytesPerSecond: 2.5e6 / k },
    { hostBytesPerSecond: 1e7, clientBytesPerSecond: 2e6 },
  ]);
  return {
    ...base,
    storage,
    cluster: {
      ...base.cluster,
      nodes,
      hosts,
      speeds: new Array(nodes).fill(1),
      concurrency: pick([1, 1, 3]),
      repair: true,
      recovery,
      ...links,
    },
    reads: {
      ...base.reads,
      groupSample: whole(1, storage.groups),
      cancel: pick(['all', 'all', 'queued', 'none']),
    },
    writes: { ...base.writes, ratePerSecond: pick([0, 10, 30, 60]) },
    faults: [...losses, ...others],
  };
}

/** Adds any of: sizes with layouts of their own, ranges, distances, a hedge and waiting for all. */
export function withRandomWorkload(scenario) {
  const { whole, pick } = diceOf(scenario.seed, 'test/workloads');
  const { storage, cluster, reads } = scenario;
  const fitting = LAYOUTS.filter(([, n]) => n <= cluster.nodes).map(([code, n, k]) => ({ code, n, k }));
  const { code, n, k } = storage;
  const canDiffer = storage.groups === 1 && !storage.placementMap && fitting.length > 0;
  const sizes = [
    { bytes: 1000, share: 0.4, ...(canDiffer ? pick(fitting) : { code, n, k }) },
    { bytes: 7001, share: 0.6, code, n, k },
  ];
  const racks = cluster.hosts ?? cluster.nodes;
  const policy = pick([reads.policy, 'nearest', 'data-first']);
  const hedge = { hedgeAfterSeconds: pick([null, 0, 0.004]), hedgeWith: pick([1, null]) };
  return {
    ...scenario,
    storage: { ...storage, ...(storage.objects > 1 && whole(1, 3) > 1 && { sizes }) },
    cluster: {
      ...cluster,
      ...(whole(1, 2) > 1 && { racks, delaysSeconds: Array.from({ length: racks }, () => pick([0, 0.001, 0.01])) }),
    },
    reads: {
      ...reads,
      policy,
      cancel: pick(['all', 'queued', 'none']),
      awaitPrimary: whole(1, 4) === 1,
      ...(policy === 'fork-join' ? pick([{}, { awaitAll: true }]) : policy !== 'hedged' && hedge),
      range: { bytes: pick([300, 1500, 3400]), share: pick([0.3, 1]), from: pick(['all', 'covering', 'covering']) },
    },
  };
}

/** How many requests are due in the counted time, from the arrivals alone. */
export function requestsDue(scenario) {
  const { warmupSeconds, durationSeconds } = scenario.run;
  let due = 0;
  for (
    const arrivals = arrivalsOf(scenario);
    arrivals.dueSeconds < warmupSeconds + durationSeconds;
    arrivals.advance()
  ) {
    if (arrivals.dueSeconds >= warmupSeconds) due++;
  }
  return due;
}
