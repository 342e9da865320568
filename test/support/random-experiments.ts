// Valid experiment files, drawn over every key. A new key fails a test until it is drawn here.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { READ_POLICIES } from '../../core/policies/read-policies.ts';
import { RandomStream } from '../../core/random.ts';
import { namesIn } from '../../harness/base/tree.ts';
import { capacityOf } from '../../harness/engines/theory/capacity.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';

export function diceFor(seed, name) {
  const stream = new RandomStream(seed, name);
  let draws = 0;
  const uniform = () => stream.uniform(draws++, 0);
  const pick = (...values) => values[Math.floor(uniform() * values.length)];
  /** The first value most of the time, so that many experiments meet the assumptions of some formula. */
  const mostly = (usual, ...others) => (uniform() < 0.75 ? usual : pick(...others));
  /** Null, which leaves the key out, most of the time. */
  const rarely = (...values) => (uniform() < 0.85 ? null : pick(...values));
  return { uniform, pick, mostly, rarely };
}

/** Columns and words that kofn cannot guess, in logs and traces alike. */
const MAPPING = {
  columns: { op: 'what', outcome: 'went', error: 'why', size: 'much' },
  values: { read: 'fetch', write: 'keep', other: 'look', ok: 'well', failed: 'ill' },
  where: 'part=main',
};
const mapped = (columns) => ({ ...MAPPING, columns: { ...MAPPING.columns, ...columns } });

function lawOf({ pick }, folder, meanMs) {
  const file = join(folder, `latencies-${meanMs}.csv`);
  const rows = [0.1, 0.1, 0.5, 0.8, 3.5].map((share) => `${(share * meanMs).toFixed(1)},fetch,well,,4096,1,main\n`);
  writeFileSync(file, `took,what,went,why,much,times,part\n${rows.join('')}`);
  const ms = (share) => `${(share * meanMs).toFixed(1)}ms`;
  return pick(
    { distribution: 'shifted-exponential', mean: ms(1), shift: ms(0.6) },
    // A heavier tail has no trustworthy interval, and kofn says so.
    { distribution: 'pareto', mean: ms(1), shape: 5 },
    { distribution: 'lognormal', mean: ms(1), sigma: 0.7 },
    { distribution: 'weibull', shape: 0.7, scale: ms(0.8) },
    { distribution: 'weibull', shape: 3, scale: ms(1), shift: ms(0.1) },
    { distribution: 'constant', mean: ms(1) },
    {
      distribution: 'empirical',
      file,
      format: 'plain',
      unit: 'ms',
      op: 'read',
      ...mapped({ latency: 'took', count: 'times' }),
    },
  );
}

function serviceOf(dice, folder) {
  const { pick, mostly, rarely } = dice;
  const drawnSetup = pick({ mean: '20ms' }, lawOf(dice, folder, 20), lawOf(dice, folder, 20));
  const disk = { bandwidth: '80KB/s', setup: drawnSetup };
  const drawn = {
    ...mostly({ mean: '100ms' }, lawOf(dice, folder, 100)),
    bandwidth: rarely('200KB/s'),
    setup: mostly('0s', '10ms', drawnSetup),
    correlation: mostly(0, 0.5, 1),
  };
  return rarely(disk) ?? drawn;
}

function readsOf(dice, { n, k, groups }, folder, isIsolated) {
  const { pick, mostly, rarely } = dice;
  const policy = pick('fork-join', 'random', ...namesIn(READ_POLICIES));
  const own = {
    'least-loaded': { sample: pick('all', Math.min(n, 2 * k)), load: mostly('queue-length', 'work-left') },
    hedged: { hedgeAfter: pick('0s', '30ms', '200ms'), hedgeWith: pick('all', 1) },
  }[policy];
  const cancel = isIsolated ? 'all' : mostly('all', 'queued', 'none', 'none');
  return {
    policy,
    ...own,
    cancel,
    latePieces: cancel === 'all' ? null : pick('sent', 'dropped'),
    awaitPrimary: rarely(true),
    groupSample: pick(1, groups),
    zipf: mostly(0, 0, 0.9),
    service: serviceOf(dice, folder),
  };
}

function traceOf({ uniform, pick }, folder, rates) {
  const rate = rates.read + rates.write;
  const stepSeconds = pick(1e-6, 4 / rate);
  let seconds = 0;
  const rows = Array.from({ length: 1000 }, () => {
    seconds -= Math.log(uniform()) / rate;
    const op = uniform() * rate < rates.read ? 'fetch' : 'keep';
    return `${(Math.floor(seconds / stepSeconds) * Number(stepSeconds.toFixed(6))).toFixed(6)},${op},o${Math.floor(uniform() * 500)},${pick(4, 8, 12)},well,,main`;
  });
  const file = join(folder, 'trace.csv');
  writeFileSync(file, `at,what,which,much,went,why,part\n${rows.join('\n')}\n`);
  return {
    file,
    format: 'csv',
    unit: 's',
    sizeUnit: '512B',
    ...mapped({ time: 'at', key: 'which' }),
    speed: pick(1, 0.5),
    leadIn: seconds % 1 < 0.8,
    spread: pick('none', 'even', 'random'),
    sizes: pick('ignore', 'scale'),
  };
}

export function faultOf({ pick }, nodes) {
  const kind = pick('slow', 'slow', 'kill', 'pause', 'cut-off', 'corrupt');
  const own =
    kind === 'corrupt' ? { object: 0 } : { for: pick('1s', '4s', null), factor: kind === 'slow' ? pick(1.2, 3) : null };
  return { at: pick('0s', '2s'), kind, node: pick(0, nodes - 1), ...own };
}

/** Hosts, racks and placement groups, for a file with ten nodes to each piece. */
function withTopology(file, folder) {
  const { pick, uniform } = diceFor(file.seed, 'test/topology');
  const { n, k, objects } = file.storage;
  const mapIn = (name, firstNode) => {
    const starts = Array.from({ length: 40 }, () => Math.floor(uniform() * 9 * n));
    const groups = starts.map((start) =>
      Array.from({ length: n }, (_, piece) => firstNode + ((start + piece) % (9 * n))),
    );
    writeFileSync(join(folder, name), JSON.stringify(groups));
    return join(folder, name);
  };
  const placementMap = pick(null, null, mapIn('before.json', 0));
  const storage = {
    m: n - k,
    failureDomain: pick('node', 'host', 'rack'),
    placementGroups: placementMap ? null : pick(null, 50, 5000),
    placementMap,
    ...(objects && pick({}, { objects: null, data: `${4 * objects}KiB` })),
  };
  const recovery = {
    after: pick('0s', '1s'),
    onto: pick('others', 'spare'),
    groupsPerNode: pick(1, 3),
    objectsAtOnce: pick(1, 2),
    pause: pick('0s', '50ms'),
    priority: pick('equal', 'low'),
    targetMap: placementMap && pick(null, mapIn('after.json', n)),
  };
  const hostBandwidth = pick(null, null, '200KB/s');
  const cluster = { hosts: 10, racks: pick(2, 5), nodeCapacity: '1TB', hostBandwidth, recovery };
  return { ...file, storage: { ...file.storage, ...storage }, cluster: { ...file.cluster, ...cluster } };
}

/** Sizes, ranges, distances and hedges. Most files get none or one of them, so that formulas still meet their assumptions. */
function withRealLoad(file) {
  const { uniform, pick, mostly } = diceFor(file.seed, 'test/load');
  const sometimes = (value) => (uniform() < 0.2 ? value : null);
  const { storage, cluster, reads } = file;
  const { n, groups, placement, placementMap } = storage;
  const own = groups === 1 && !placementMap && pick({}, { n: Math.min(n, 3), k: 1 }, { code: 'mds', k: 1, m: 0 });
  const [small, large] = pick(['75%', '25%'], [0.97, 0.03]);
  const sizes = sometimes([
    { size: '2KiB', share: small, ...own },
    { size: '12KiB', share: large },
  ]);
  const racks = cluster.racks ?? pick(...[2, 3, 5, 1].filter((count) => cluster.nodes % count === 0).slice(0, 2));
  const distances = pick(['2ms', '35ms', '80ms', '35ms', '0s'], ['30ms', '5ms', '5ms', '0s', '5ms']).slice(0, racks);
  const delays = reads?.policy === 'nearest' ? mostly(distances, null) : sometimes(distances);
  const hasRegions = delays && !cluster.racks && placement === 'shuffled';
  const { keys = {} } = READ_POLICIES[reads?.policy] ?? {};
  // A percentile costs a pilot run.
  const hedge = 'hedge' in keys ? sometimes(mostly(pick('0s', '30ms', '200ms'), 'p50', 'p90')) : null;
  return {
    ...file,
    storage: { ...storage, ...(hasRegions && { failureDomain: 'rack' }), sizes },
    cluster: { ...cluster, delays, ...(hasRegions && { racks }) },
    reads: reads && {
      ...reads,
      range: sometimes({ size: pick('512B', '1500B', '3KiB'), share: pick('40%', 1), from: pick('all', 'covering') }),
      ...(hedge && { hedge, hedgeWith: pick('all', 1) }),
      awaitAll: 'awaitAll' in keys ? sometimes(true) : null,
    },
  };
}

/** Turns some files' rates into closed loops. One that has priority would starve a rate beside it. */
function withClosedLoops(file) {
  const { uniform, pick } = diceFor(file.seed, 'test/loops');
  if (uniform() > 0.1) return file;
  const op = pick(...['read', 'write'].filter((each) => file[`${each}s`]));
  const closed = (section) => section && { ...section, rate: null, arrivals: 'closed', clients: pick(1, 3, 12) };
  const both = { reads: closed(file.reads), writes: closed(file.writes) };
  return { ...file, ...(file.cluster.priority === op ? both : { [`${op}s`]: both[`${op}s`] }) };
}

/** What a short run misses, or a healthy one never meets. Each changes a file before its rates are set. */
const TROUBLES = {
  outliers(file, { pick, uniform }, folder) {
    const [path, rows] = [join(folder, 'outliers.txt'), pick(500, 2000)];
    const milliseconds = Array.from({ length: rows }, (_, row) =>
      row === 0 ? 100 * pick(0.05, 0.2) * rows : -100 * Math.log(uniform()),
    );
    writeFileSync(path, milliseconds.map((each) => `${(each + 0.01).toFixed(2)}\n`).join(''));
    const service = { distribution: 'empirical', file: path, unit: 'ms' };
    return { ...file, reads: { ...file.reads, service } };
  },
  'rare writes'(file, { pick }) {
    const share = pick(1 / 500, 1 / 2000);
    const service = { distribution: pick('constant', 'exponential'), mean: `${pick(0.005, 0.02) / share}s` };
    return { ...file, writes: { service }, writeShare: share };
  },
  damage(file, { pick }) {
    const last = file.cluster.nodes - 1;
    const slowed = [...new Set([0, last])].map((node) => ({ at: '1s', kind: 'slow', node, factor: 10, for: '3s' }));
    const faults = pick(
      [{ at: '1s', kind: 'kill', node: last, for: '1s' }],
      [{ at: '1s', kind: 'kill', node: 0 }],
      slowed,
    );
    const canLoseNode = file.storage.n > file.storage.k && file.cluster.nodes >= file.storage.n;
    const cluster = { ...file.cluster, store: 'memory', repair: false };
    return { ...file, cluster, writes: null, writeShare: 0, faults: canLoseNode ? faults : slowed };
  },
};

/**
 * An experiment without a sweep, at a load that it can usually carry. Its files go into `folder`. With `hasTrouble` it
 * has Poisson reads and one of the troubles above, and a run that is short beside them.
 */
export async function randomExperiment(seed, folder, hasTrouble = false) {
  const dice = diceFor(seed, 'test/experiments');
  const { pick, mostly, rarely } = dice;
  const [n, k] = pick([1, 1], [2, 1], [2, 2], [3, 1], [4, 2], [6, 2], [6, 3], [5, 5]);
  const layout = mostly('plain', 'groups', 'fewer', 'many', 'many', 'random');
  const groups = layout === 'groups' ? 2 : 1;
  const nodes = { fewer: Math.ceil(0.6 * n), many: 10 * n }[layout] ?? n * groups;
  const speedCycle = mostly([1], [2], [1, 1, 0.5]);
  const priority = pick('none', 'read', 'write');
  const anyTraffic = pick('reads', 'reads', 'reads', 'both', 'both', 'both', 'writes', 'isolated');
  const traffic = hasTrouble ? 'reads' : anyTraffic;
  const rates = {
    read: traffic === 'writes' ? 0 : 1,
    write: traffic === 'both' || traffic === 'writes' ? pick(0.1, 1) : 0,
  };
  const isIsolated = traffic === 'isolated';
  const spread = groups === 1 && nodes >= n ? mostly('even', 'shuffled') : 'even';
  const storage = { code: pick('mds', 'repetition'), n, k, groups, placement: layout === 'random' ? 'random' : spread };
  const writes = {
    policy: mostly('primary-secondary', 'parallel'),
    quorum: mostly(n, k),
    linger: seed % 3 === 0 ? '50ms' : null,
    commitDelay: seed % 5 === 0 ? '20ms' : null,
    zipf: mostly(0, 0, 0.9),
    service: serviceOf(dice, folder),
  };
  const names = diceFor(seed, 'test/percentiles');
  const percentile = () =>
    names.pick('p5', 'p50', 'p90', 'p95', 'p99.5', 'p99.9', 'p999', `p${Math.ceil(998 * names.uniform()) / 10}`);
  const plain = {
    name: `random ${seed}`,
    seed,
    storage: { ...storage, objects: mostly(null, 40, 20_000), objectSize: '4KiB', stripeUnit: rarely('1536B') },
    cluster: {
      nodes,
      processes: pick('auto', 1),
      store: pick('memory', 'disk'),
      priority,
      preempt: priority !== 'none' && mostly(true, false),
      speeds: Array.from({ length: nodes }, (_, node) => speedCycle[node % speedCycle.length]),
      concurrency: rarely(2, 4),
      sharedConcurrency: seed % 11 === 0 ? Math.max(1, 0.7 * nodes) : null,
      clientBandwidth: isIsolated ? null : rarely('60KB/s', '400KB/s'),
      stalls: isIsolated ? null : rarely({ every: '2s', for: pick('50ms', '400ms'), together: pick(true, false) }),
      networkDelay: mostly('0s', '0s', '3ms'),
      failureTimeout: pick('2s', '200ms'),
      repair: mostly(true, false),
    },
    reads: rates.read ? readsOf(dice, storage, folder, isIsolated) : null,
    writes: rates.write ? writes : null,
    calibration: rarely({
      meanError: 0.05,
      tailError: 0.1,
      tailCheckedTo: 'p99.99',
      doubt: mostly(null, 'The store drifted.'),
    }),
    run: {
      warmup: '2s',
      duration: '10s',
      timeout: mostly('none', '100s'),
      requests: 20_000,
      generators: 2,
      objective: mostly('all.mean', `all.${percentile()}`, `0.5*all.mean + 0.5*all.${percentile()}`),
    },
    thresholds: [`all.${percentile()} < 1h`],
  };
  if (isIsolated) return withRealLoad({ ...plain, reads: { ...plain.reads, arrivals: 'isolated' } });
  const placed = layout === 'many' && seed % 2 === 0 ? withTopology(plain, folder) : plain;
  const { writeShare = rates.write, ...file } = hasTrouble ? withTrouble(plain, folder) : withRealLoad(placed);
  rates.write = writeShare;

  const at = (factor) => ({
    ...file,
    reads: file.reads && { ...file.reads, rate: `${factor * rates.read}/s` },
    writes: file.writes && { ...file.writes, rate: `${factor * rates.write}/s` },
  });
  const { load, exact } = capacityOf((await loadExperiment(at(1))).points[0].scenario);
  const factor = (pick(0.05, 0.3, 0.55, 0.75) * (exact ? 1 : 0.6)) / load;
  if (hasTrouble) return at(factor);
  if (dice.uniform() > 0.1) return withClosedLoops(at(factor));
  const trace = traceOf(dice, folder, { read: factor * rates.read, write: factor * rates.write });
  const unskewed = (section) => section && { ...section, zipf: null };
  const sizes = file.storage.sizes?.map((size) => ({ ...size, share: null })) ?? null;
  return {
    ...file,
    trace: sizes ? { ...trace, sizes: 'scale' } : trace,
    storage: { ...file.storage, objects: null, data: null, sizes },
    // A trace on many nodes is dear already, and distances would double that.
    cluster: { ...file.cluster, ...(nodes > 4 && { delays: null }) },
    reads: file.reads && { ...unskewed(file.reads), range: null },
    writes: unskewed(file.writes),
    run: { ...file.run, warmup: null, duration: null },
  };
}

function withTrouble(file, folder) {
  const dice = diceFor(file.seed, 'test/trouble');
  const objective = dice.pick('read.mean', 'read.mean', 'read.p90', 'read.p99');
  const short = {
    ...file,
    calibration: null,
    run: { ...file.run, objective, requests: dice.pick(2000, 12_000), timeout: 'none' },
  };
  return Object.values(TROUBLES)[file.seed % 3](short, dice, folder);
}

/** The experiment with rivals, and with what an optimum is held to. */
export function withRivals(file, seed) {
  const { pick, mostly } = diceFor(seed, 'test/rivals');
  const { n, k, code } = file.storage;
  const sweeps = [
    { 'cluster.networkDelay': ['0s', '1ms', '10ms'] },
    { 'cluster.priority': ['read', 'write'] },
    { 'storage.code': [code === 'mds' ? 'repetition' : 'mds', code] },
    ...(n > k && typeof file.reads?.sample !== 'number' && (file.writes?.quorum ?? n) === n
      ? [{ 'storage.k': [...new Set([1, k, n])] }]
      : []),
    ...(file.reads
      ? [{ 'reads.policy': [...new Set([file.reads.policy, 'fork-join', 'random', 'round-robin'])] }]
      : []),
  ];
  return {
    ...file,
    storage: { ...file.storage, m: null },
    run: { ...file.run, optimumPer: [] },
    constraints: {
      ...(file.cluster.hosts && { minHostsSurvived: 0, minRacksSurvived: 0 }),
      maxStorageCost: 20,
      maxNodes: 100,
      minFailuresSurvived: 0,
      latency: mostly([], ['all.p97.5 < 1h']),
    },
    thresholds: ['all.mean < 1h'],
    sweep: pick(...sweeps, sweeps.at(-1)),
  };
}
