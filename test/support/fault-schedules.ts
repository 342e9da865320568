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
