// The one definition of the experiment file: it gives the checks, the types, the JSON Schema and the key reference.

import type * as z from 'zod/mini';
import { CODE_NAMES } from '../../../../core/codes/codes.ts';
import { FAULTS } from '../../../../core/faults.ts';
import { LAWS } from '../../../../core/laws/laws.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { isPercentile, type Percentile, shareBeyond } from '../../../../core/percentiles.ts';
import { READ_POLICIES } from '../../../../core/policies/read-policies.ts';
import { WRITE_POLICIES } from '../../../../core/policies/write-policies.ts';
import { CANCEL_MODES, FAILURE_DOMAINS, PLACEMENTS, RANGE_SOURCES, STORE_KINDS } from '../../../../core/scenario.ts';
import { BUCKET_NAME, EXPECTED_ENDPOINT, parseEndpoint, REGION_NAME } from '../../../../services/s3/access.ts';
import { namesIn } from '../../../base/tree.ts';
import { BYTES_PER_SECOND, DATA_IN_BYTES, RATE_PER_SECOND, SIZE_IN_BYTES, TIME } from '../../../base/units.ts';
import {
  EXPECTED_BOUND,
  EXPECTED_OBJECTIVE,
  formatObjective,
  parseLatencyBound,
  parseObjective,
} from '../../../result/objective.ts';
import {
  choice,
  defaulted,
  eitherField,
  type Field,
  filePath,
  flag,
  line,
  lines,
  list,
  numberAbove,
  numberFrom,
  optional,
  quantity,
  required,
  section,
  sectionOr,
  share,
  whole,
  wholeOr,
} from './fields.ts';
import { logKeys, traceKeys } from './file-keys.ts';

const MAX_FACTOR = 1e6;

const speed = (): Field<number> => numberFrom(1 / MAX_FACTOR, MAX_FACTOR);
const time = (): Field<string | 0> => quantity(TIME);
const positiveTime = (): Field<string | 0> => quantity(TIME, { positive: true });
const data = (): Field<string | 0> => quantity(DATA_IN_BYTES, { positive: true });
const bounds = (): Field<string[]> =>
  lines(
    line(EXPECTED_BOUND, 200, (typed) => parseLatencyBound(typed).text),
    'a list of bounds such as "read.p99 < 80ms"',
  );

const code = (): Field<(typeof CODE_NAMES)[number]> =>
  choice(CODE_NAMES, { replication: 'repetition', 'reed-solomon': 'mds', rs: 'mds', erasure: 'mds' });

const size = section({
  size: required(
    quantity(SIZE_IN_BYTES, { positive: true }),
    'Of each such object. Under a trace, the most that one has.',
  ),
  share: optional(share(), 'Of the objects, and of the requests. Required, except with a trace.'),
  code: optional(code(), 'As storage.code, for this size.', 'storage.code'),
  n: optional(whole(1, LIMITS.pieces), 'As storage.n, for this size.', 'k + m'),
  k: optional(whole(1, LIMITS.pieces), 'As storage.k, for this size.', 'storage.k'),
  m: optional(whole(0, LIMITS.pieces - 1), 'As storage.m, for this size.', 'that of storage'),
});

const storage = section({
  code: defaulted(code(), 'mds', 'Under mds any k pieces give the object. Plain replication is repetition with k = 1.'),
  n: required(whole(1, LIMITS.pieces), 'Pieces stored for each object. Give this or m.'),
  k: required(
    whole(1, LIMITS.pieces),
    'Fragments that an object is cut into. The storage cost is n / k for each group, before padding.',
  ),
  m: optional(whole(0, LIMITS.pieces - 1), 'Parity pieces, in place of n. Reports then say k+m.', 'n − k'),
  placement: defaulted(
    choice(PLACEMENTS),
    'even',
    'even spreads the pieces of an object as widely as it can; shuffled also gives each object an order of its own; random draws a node for each piece.',
  ),
  failureDomain: optional(
    choice(FAILURE_DOMAINS, { osd: 'node', disk: 'node', drive: 'node', server: 'host' }),
    "No such domain gets more of an object's pieces than it must.",
    'node',
  ),
  placementGroups: optional(
    whole(1, LIMITS.placementGroups),
    'Each object belongs to one of so many groups, whose objects lie on the same nodes and are rebuilt together.',
    'every object is placed on its own',
  ),
  placementMap: optional(
    filePath(),
    "The nodes of each placement group of a real cluster: a JSON list of lists, or what Ceph's `pg dump` or `osdmaptool` prints.",
  ),
  groups: defaulted(whole(1, LIMITS.pieces), 1, 'Full copies of the coded object, each on n nodes of its own.'),
  objects: optional(
    whole(1, LIMITS.objects),
    'How many objects there are. Where each has nodes of its own, a few load the nodes unevenly.',
    'as many as load every node alike; 64 where all share the same nodes, or with zipf; as in the trace',
  ),
  data: optional(data(), 'User data in the store, in place of objects. It may make more objects than that key allows.'),
  objectSize: defaulted(
    quantity(SIZE_IN_BYTES),
    '64KiB',
    'The size of each object, and the size that a drawn service time is given for. Other sizes and ranges take time in proportion.',
  ),
  sizes: optional(
    list(size, 'a list of sizes such as {size: 64KiB, share: 60%}', LIMITS.sizes),
    'A mix of sizes, each of which may have a layout of its own.',
    'every object has objectSize',
  ),
  stripeUnit: optional(
    quantity(SIZE_IN_BYTES, { positive: true }),
    'Each piece is padded to a multiple of this, and takes that much longer to serve and to send.',
    'no padding',
  ),
});

const stalls = section({
  every: required(positiveTime(), 'The mean time that a node runs between two stalls, busy or not. It is exponential.'),
  for: required(positiveTime(), 'How long each stall lasts. Tasks in service resume afterwards.'),
  together: defaulted(flag(), false, 'Whether all nodes stall at the same moments.'),
});

const recovery = section({
  after: defaulted(time(), '0s', 'From the loss of a node to the start of its rebuild.'),
  onto: defaulted(
    choice(['others', 'spare']),
    'others',
    "Where the pieces go: to any node that the failure domain allows, or to a new node in the lost one's place.",
  ),
  groupsPerNode: defaulted(
    whole(1, LIMITS.concurrency),
    1,
    'How many placement groups a node may lead at once, and how many it may receive.',
  ),
  objectsAtOnce: defaulted(whole(1, LIMITS.concurrency), 1, 'Objects under way in each such group.'),
  pause: defaulted(time(), '0s', 'Before each object, and the least time between two that one node starts.'),
  priority: defaulted(
    choice(['equal', 'low']),
    'equal',
    "With low, a rebuild's task starts only when no client's task waits. Under cluster.priority, equal ranks it with the less urgent operation.",
  ),
  targetMap: optional(
    filePath(),
    'As storage.placementMap, after the loss. Every piece whose node differs is rebuilt.',
    'drawn',
  ),
});

const cluster = section({
  nodes: optional(
    whole(1, LIMITS.simulatedNodes),
    'Storage nodes. Each is one disk.',
    'n × groups, or those of the map',
  ),
  hosts: optional(
    whole(1, LIMITS.simulatedNodes),
    'Each has the next nodes / hosts nodes. It describes the system, and not where `--on hosts` runs it.',
  ),
  racks: optional(
    whole(1, LIMITS.simulatedNodes),
    'Each has the next hosts / racks hosts, or without hosts the next nodes.',
  ),
  nodeCapacity: optional(data(), 'What one node can hold. Each point then gives its fill.'),
  hostBandwidth: optional(
    quantity(BYTES_PER_SECOND, { positive: true, or: 'unlimited' }),
    "Of each host's link, each way. A piece crosses it after it is read and before it is written.",
    'unlimited',
  ),
  processes: defaulted(
    wholeOr('auto', 1, LIMITS.simulatedNodes),
    'auto',
    'Live: how many processes share the nodes. Locally, auto is one for each node, but on the memory store no more than the cores less one. On other stores, beyond four nodes a core, it is one for each core.',
  ),
  store: defaulted(
    choice(STORE_KINDS),
    'memory',
    'Where a node keeps its pieces. In memory, a kill loses them, in simulation too.',
  ),
  priority: defaulted(
    choice(['none', 'read', 'write'], { fcfs: 'none', fifo: 'none' }),
    'none',
    'Which tasks a node serves first. none is one queue in order of arrival.',
  ),
  preempt: defaulted(flag(), false, 'Whether a task with priority interrupts the one in service, which resumes later.'),
  concurrency: defaulted(
    whole(1, LIMITS.concurrency),
    1,
    'Tasks that a node serves at once from its one queue, each at full speed.',
  ),
  sharedConcurrency: optional(
    numberFrom(1, MAX_FACTOR),
    'For nodes that share cores or a disk: how many tasks they serve together at full speed. With more in service, all slow in proportion.',
    'unlimited',
  ),
  speeds: optional(
    list(speed(), 'a list with a number above 0 for each node', LIMITS.simulatedNodes),
    'A node divides its service times by its speed, all but their setup.',
    'all 1',
  ),
  networkDelay: defaulted(
    time(),
    '0s',
    'The one-way delay of every message. A live run plays it only for a calibrated model.',
  ),
  delays: optional(
    list(time(), 'a list with a time for each rack', LIMITS.simulatedNodes),
    'One way, from the client to each rack, which may stand for a region. Simulated and live. Without cluster.racks, there are as many as this has times.',
    'none',
  ),
  clientBandwidth: defaulted(
    quantity(BYTES_PER_SECOND, { positive: true, or: 'unlimited' }),
    'unlimited',
    'Of the one link that carries read pieces to the client, first come first served.',
  ),
  stalls: optional(stalls, 'Moments when a node stands still, as for garbage collection or a flush.', 'none'),
  failureTimeout: defaulted(positiveTime(), '2s', 'A node that is silent for this long counts as down.'),
  repair: defaulted(flag(), true, 'Whether lost and corrupt pieces are rebuilt from the others.'),
  recovery: optional(recovery, 'How a node is rebuilt after a lose fault.', 'the defaults of its keys'),
});

const LAW_ALIASES = { deterministic: 'constant', fixed: 'constant' } as const;

const lawParameters = {
  mean: optional(
    positiveTime(),
    'For exponential, shifted-exponential, pareto, lognormal and constant. It includes the shift.',
  ),
  shift: optional(time(), 'For shifted-exponential and weibull: the least time.', '0s for weibull'),
  shape: optional(numberAbove(0, MAX_FACTOR), 'For pareto (above 1) and weibull.'),
  scale: optional(positiveTime(), 'For weibull.'),
  sigma: optional(numberAbove(0, MAX_FACTOR), 'For lognormal: the standard deviation of the natural logarithm.'),
  ...logKeys,
};

const setupLaw = section({
  distribution: defaulted(choice(namesIn(LAWS), LAW_ALIASES), 'exponential', 'The distribution of the setup time.'),
  ...lawParameters,
});

const service = section({
  distribution: optional(
    choice([...namesIn(LAWS), 'none'], LAW_ALIASES),
    'The distribution of the time that one node takes to move the whole object. none leaves it to the real store.',
    'exponential; with a bandwidth and no mean, no such time',
  ),
  ...lawParameters,
  setup: defaulted(
    sectionOr(time(), setupLaw, 'a time, or a map of distribution and its keys above'),
    '0s',
    'Added to every task, and not divided by k. A distribution is drawn for each task.',
  ),
  bandwidth: optional(
    quantity(BYTES_PER_SECOND, { positive: true, or: 'unlimited' }),
    "Adds the piece's bytes over this to every task.",
    'unlimited',
  ),
  correlation: defaulted(
    numberFrom(0, 1),
    0,
    'The weight in the whole-object time of one draw that all tasks of a request share.',
  ),
});

const workload = {
  rate: optional(
    quantity(RATE_PER_SECOND),
    'Requests for the whole cluster; 0 turns them off. Required for Poisson arrivals.',
  ),
  zipf: optional(numberFrom(0, 100), 'The object of rank r is chosen with weight 1 / r^zipf; 0 is uniform.', '0'),
  clients: optional(
    whole(1, LIMITS.clients),
    'For closed arrivals, which require it: how many requests are out at once.',
  ),
  service: required(service, 'How long a node takes.'),
};

const range = section({
  size: required(
    quantity(SIZE_IN_BYTES, { positive: true }),
    'The bytes of each, from a random multiple of this size.',
  ),
  share: defaulted(share(), 1, 'Of the reads of larger objects.'),
  from: defaulted(
    choice(RANGE_SOURCES),
    'all',
    'all reads size / k from each of k pieces, as striped systems do. covering reads only the fragments that hold the range.',
  ),
});

/** A time, or a percentile of the same read without hedging. */
function hedgeWait(or?: string): Field<string | 0> {
  const tidy = (typed: string): string => (isPercentile(typed.toLowerCase()) ? typed.toLowerCase() : '');
  const expected = `${or ? `${or}, ` : ''}a time such as 20ms, or a percentile such as p95`;
  return eitherField(quantity(TIME, { or }), line('a percentile such as p95 or p99.9', 16, tidy), /^\s*p|%/i, expected);
}

const reads = section({
  rate: workload.rate,
  arrivals: optional(
    choice(['poisson', 'isolated', 'closed']),
    'isolated sends one read at a time to an idle cluster. Under closed, each client sends its next read when its last one ends. Neither takes a rate.',
    'poisson',
  ),
  clients: workload.clients,
  range: optional(range, 'Reads of a part of an object.', 'none'),
  zipf: workload.zipf,
  policy: defaulted(
    choice(namesIn(READ_POLICIES), {
      'power-of-d': 'least-loaded',
      jsq: 'least-loaded',
    }),
    'fork-join',
    'Which holders a read asks. docs/policies.md explains each.',
  ),
  sample: optional(
    wholeOr('all', 1, LIMITS.pieces),
    'For least-loaded: holders looked at, the d of power-of-d.',
    'all',
  ),
  load: optional(choice(['queue-length', 'work-left']), 'For least-loaded: how holders are compared.', 'queue-length'),
  hedge: optional(
    hedgeWait('none'),
    'For any policy but fork-join: the wait before more holders are asked. A percentile is that of the same read without hedging.',
    'none',
  ),
  hedgeAfter: optional(hedgeWait(), 'As hedge, but only for hedged, which requires one of the two.'),
  hedgeWith: optional(
    wholeOr('all', 1, LIMITS.pieces),
    'For a hedge: how many more are asked; under repetition, for each missing fragment.',
    'all',
  ),
  cancel: defaulted(
    choice(CANCEL_MODES, { false: 'none', true: 'all', waiting: 'queued' }),
    'all',
    'Which tasks a node removes once their read no longer needs them: all, those that still wait, or none.',
  ),
  latePieces: optional(
    choice(['sent', 'dropped']),
    'Unless cancel is all: whether a node sends a piece that it finishes after hearing that it is not needed.',
    'sent',
  ),
  awaitPrimary: defaulted(flag(), false, 'Whether a read also asks and waits for piece 0, which counts among its k.'),
  awaitAll: optional(flag(), 'For fork-join: whether a read waits for every holder that is up.', 'false'),
  groupSample: defaulted(
    whole(1, LIMITS.pieces),
    1,
    'Groups looked at. The one with the fewest requests gets the read.',
  ),
  service: workload.service,
});

const writes = section({
  rate: workload.rate,
  arrivals: optional(choice(['poisson', 'closed']), 'As for reads.', 'poisson'),
  clients: workload.clients,
  zipf: workload.zipf,
  policy: defaulted(
    choice(namesIn(WRITE_POLICIES)),
    'primary-secondary',
    'Whether the primary stores its piece before the others get theirs, or all get them at once.',
  ),
  quorum: optional(
    whole(1, LIMITS.pieces),
    "Pieces stored before the reply, the primary's included: from k to n.",
    'n',
  ),
  linger: optional(time(), 'How long the reply still waits for the other pieces once it has its quorum.', '0s'),
  commitDelay: optional(
    time(),
    'What a write takes beyond storing its pieces, such as an index update. Nothing queues for it.',
    '0s',
  ),
  service: workload.service,
});

const trace = section({
  ...traceKeys,
  spread: optional(
    choice(['none', 'even', 'random']),
    'For a coarse clock: spreads the requests that share a time over the step of the clock, evenly or as Poisson arrivals would fall.',
    'none',
  ),
  leadIn: optional(
    flag(),
    'Simulation: whether a steady trace starts on a cluster that its own requests have warmed.',
    'true',
  ),
  speed: defaulted(speed(), 1, '2 replays the trace in half the time.'),
  sizes: defaulted(
    choice(['ignore', 'scale']),
    'ignore',
    'With scale, each request has its recorded size, simulated and live.',
  ),
});

const fault = section({
  at: required(time(), 'When it starts, from the end of warm-up.'),
  kind: required(
    choice(namesIn(FAULTS), { crash: 'kill', partition: 'cut-off', lost: 'lose', fail: 'lose' }),
    'What happens to the node.',
  ),
  node: optional(whole(0, LIMITS.simulatedNodes - 1), 'Which node, counted from 0. Give this, host or rack.'),
  host: optional(whole(0, LIMITS.simulatedNodes - 1), 'Strikes every node of this host.'),
  rack: optional(whole(0, LIMITS.simulatedNodes - 1), 'Strikes every node of this rack.'),
  for: optional(positiveTime(), 'How long it lasts. Not for corrupt or lose.', 'to the end'),
  factor: optional(numberAbove(1, MAX_FACTOR), 'For slow, which requires it: how many times longer tasks take.'),
  object: optional(whole(0, LIMITS.objects - 1), 'For corrupt: whose piece is damaged, counted from 0.', '0'),
});

const run = section({
  warmup: optional(
    time(),
    'Live, and simulations of faults or traces: comes before the duration, and is not counted.',
    '2s; 0s with a trace',
  ),
  duration: optional(
    positiveTime(),
    'Live, and simulations of faults or traces: how long requests are counted. A run with a rebuild lasts until that has ended.',
    '20s; the rest of a trace',
  ),
  timeout: defaulted(
    quantity(TIME, { positive: true, or: 'none' }),
    'none',
    'A request that takes longer counts as timed out.',
  ),
  requests: defaulted(
    whole(1, LIMITS.simulatedRequests),
    1_000_000,
    'Simulation: counted requests, after a warm-up of its own.',
  ),
  generators: optional(
    whole(1, LIMITS.generators),
    'Live: how many load generators share the requests. They are threads, or with --queue workers.',
    '1',
  ),
  objective: defaulted(
    line(EXPECTED_OBJECTIVE, 600, (typed) => formatObjective(parseObjective(typed))),
    'all.mean',
    'What the optimum minimises.',
  ),
  optimumPer: optional(
    lines(line('a swept key', 100), 'a list of swept keys'),
    'Swept keys that are conditions, not choices. Each setting of them gets its own optimum.',
    'swept rates and clients, trace.speed, seed and run.generators',
  ),
});

const constraints = section({
  maxStorageCost: optional(numberFrom(1), 'The most bytes stored for each byte of data.'),
  maxNodes: optional(whole(1, LIMITS.simulatedNodes), 'The most nodes.'),
  minFailuresSurvived: optional(
    whole(0, LIMITS.pieces),
    'How many nodes must be able to fail with every object still readable.',
  ),
  minHostsSurvived: optional(whole(0, LIMITS.pieces), 'The same for hosts.'),
  minRacksSurvived: optional(whole(0, LIMITS.pieces), 'The same for racks.'),
  latency: optional(bounds(), 'Latency bounds that the optimum must meet.'),
});

function tailEnd(): Field<Percentile | 'none'> {
  const tidy = (typed: string): string => {
    const name = typed.toLowerCase();
    return name === 'none' || (isPercentile(name) && shareBeyond(name) <= 0.5) ? name : '';
  };
  return line('none, or a percentile from p50 up, such as p99.9', 16, tidy) as Field<Percentile | 'none'>;
}

const calibration = section({
  meanError: required(
    numberFrom(0, MAX_FACTOR),
    'How far simulated means were from live runs that the model was not fitted to. 0.2 is a factor of 1.2 either way.',
  ),
  tailError: optional(numberFrom(0, MAX_FACTOR), 'The same for percentiles.', 'meanError'),
  tailCheckedTo: optional(
    tailEnd(),
    'The furthest percentile that tailError covers. Beyond it the error is unknown, and nothing is settled.',
    'p99',
  ),
  doubt: optional(line('one line of text, of up to 1,000 characters', 1000), 'Why no winner may be named.'),
});

function matching(pattern: RegExp, expected: string): Field<string> {
  return line(expected, 255, (typed) => (pattern.test(typed) ? typed : ''));
}

const s3 = section({
  bucket: required(
    matching(BUCKET_NAME, 'the name of a bucket'),
    'It must exist. kofn writes only under a fresh prefix of its own, and removes that.',
  ),
  endpoint: optional(
    line(EXPECTED_ENDPOINT, 2048, (typed) => parseEndpoint(typed).origin),
    'The service, over HTTP or TLS. The bucket goes in the path.',
    'AWS_ENDPOINT_URL',
  ),
  region: optional(
    matching(REGION_NAME, 'the name of a region'),
    'The region that requests are signed for.',
    'AWS_REGION, AWS_DEFAULT_REGION or us-east-1',
  ),
  partSize: optional(
    quantity(
      { ...SIZE_IN_BYTES, range: [`${LIMITS.leastPartBytes / 2 ** 20}MiB`, SIZE_IN_BYTES.range[1]] },
      { positive: true },
    ),
    'Larger objects go up in parts of this size, four at a time. S3 takes parts from 5MiB to 5GiB.',
    '256MiB',
  ),
  existing: optional(
    line('the start of some keys, such as photos/2025/, or / for the whole bucket', LIMITS.keyBytes),
    'Reads the objects under this prefix at their own sizes, and writes and removes nothing. storage.objects is the most that are listed, 10,000 by default.',
    'kofn stores objects of its own',
  ),
});

/** One point of an experiment: the file without its sweep. */
export const pointSchema = section({
  name: optional(
    line('one line of text, of up to 200 characters', 200),
    'Names the experiment in reports and saved runs.',
    "the file's base name",
  ),
  seed: defaulted(whole(0, Number.MAX_SAFE_INTEGER), 1, 'Every random draw follows from it.'),
  storage: required(storage, 'How objects are coded and placed.'),
  cluster: defaulted(cluster, {}, 'The nodes and their queues.'),
  reads: optional(reads, 'The read load. An experiment needs reads, writes or both.'),
  writes: optional(writes, 'The write load.'),
  trace: optional(trace, 'Recorded arrivals, in place of the rates.'),
  faults: optional(
    list(fault, 'a list of faults such as {at: 5s, kind: kill, node: 0}', LIMITS.faults),
    'What goes wrong, and when.',
  ),
  run: defaulted(run, {}, 'How long to measure, and what to minimise.'),
  calibration: optional(calibration, 'How good the model is. `kofn calibrate` writes this.'),
  s3: optional(
    s3,
    'The outside system that `--on s3` measures, and that the other sections describe. With it, `service` may be left out for `distribution: none`, and then so may `storage.n` and `storage.k`.',
  ),
  constraints: optional(constraints, 'What a point must satisfy to be the optimum.'),
  thresholds: optional(bounds(), 'Latency bounds that every point must meet, or the exit code is 99.'),
});

/** Values are in canonical spelling, and quantities are still text. */
export type Spec = z.output<typeof pointSchema>;
export type ServiceSpec = z.output<typeof service>;
export type LawSpec = z.output<typeof setupLaw>;
export type SizeSpec = z.output<typeof size>;
export type FaultSpec = z.output<typeof fault>;
export type TraceSpec = z.output<typeof trace>;
