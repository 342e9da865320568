import { describe, expect, test } from 'vitest';
import { RandomStream } from '../../../../core/random.ts';
import { predictScenario } from '../../../../harness/engines/theory/predict.ts';
import { bestPrediction } from '../../../../harness/result/formula-figures.ts';
import { constant, exponential, scenarioOf, service } from '../../../support/scenario.ts';

const predict = (settings) => predictScenario(scenarioOf(settings));
const figure = (settings, model, op = 'read', kind = undefined) =>
  predict(settings).predicted.find((each) => each.model === model && each.op === op && (!kind || each.kind === kind));
const merge = (base, change) =>
  Object.fromEntries(
    [...new Set([...Object.keys(base), ...Object.keys(change)])].map((key) => [
      key,
      base[key] && change[key] ? { ...base[key], ...change[key] } : key in change ? change[key] : base[key],
    ]),
  );
const pareto = (shape) => service({ kind: 'pareto', meanSeconds: 0.15, shape });

const FORK_JOIN = { reads: { ratePerSecond: 5 } };
const BATCH = {
  storage: { n: 4, k: 2, objects: 1e6 },
  cluster: { nodes: 1000 },
  reads: { policy: 'least-loaded', ratePerSecond: 900, service: exponential(1) },
};
const COPIES = {
  storage: { code: 'repetition', n: 3, k: 1 },
  cluster: { priority: 'write', preempt: true },
  reads: { policy: 'random', ratePerSecond: 3.6, service: exponential(0.1) },
  writes: { ratePerSecond: 0.3, service: exponential(1) },
};
const FRAGMENTS = {
  storage: { code: 'repetition', n: 16, k: 8, placement: 'random' },
  cluster: { nodes: 8 },
  reads: { arrivals: 'isolated', ratePerSecond: 0, service: exponential(8) },
};

describe('a formula is withheld with the assumption that fails', () => {
  const trace = { dueSeconds: Float64Array.of(0), isWrite: Uint8Array.of(0), objects: Uint32Array.of(0) };
  test.each([
    ['tandem-lower', FORK_JOIN, { reads: { policy: 'random' } }, /fork-join reads, not random/],
    ['tandem-lower', FORK_JOIN, { reads: { policy: 'hedged', hedgeAfterSeconds: 0.1 } }, /not hedged/],
    ['tandem-lower', FORK_JOIN, { storage: { placement: 'random' } }, /even placement/],
    ['tandem-lower', FORK_JOIN, { cluster: { nodes: 7 } }, /7 for 6/],
    ['tandem-lower', FORK_JOIN, { cluster: { nodes: 3 } }, /3 for 6/],
    ['tandem-lower', FORK_JOIN, { storage: { groups: 2 }, reads: { groupSample: 2 } }, /groupSample is 2/],
    ['tandem-lower', FORK_JOIN, { cluster: { speeds: [1, 1, 1, 1, 1, 2] } }, /equal speed/],
    ['tandem-lower', FORK_JOIN, { reads: { service: exponential(0.15, { setupSeconds: 0.01 }) } }, /setup/],
    ['tandem-lower', FORK_JOIN, { reads: { service: exponential(0.15, { correlation: 0.1 }) } }, /correlation/],
    ['tandem-lower', FORK_JOIN, { reads: { service: pareto(3) } }, /exponential service, but reads are pareto/],
    ['tandem-lower', FORK_JOIN, { reads: { service: service({ kind: 'none' }) } }, /calibrate/],
    ['tandem-lower', FORK_JOIN, { writes: {} }, /never wait for writes/],
    ['tandem-lower', FORK_JOIN, { writes: {}, cluster: { priority: 'read' } }, /never wait for writes/],
    ['tandem-lower', FORK_JOIN, { reads: null, writes: {} }, /needs reads/],
    ['tandem-lower', FORK_JOIN, { trace }, /trace/],
    ['tandem-lower', FORK_JOIN, { faults: [{ kind: 'pause', node: 0, atSeconds: 1, forSeconds: 1 }] }, /faults/],
    ['tandem-approximation', FORK_JOIN, { cluster: { networkDelaySeconds: 0.001 } }, /network delay/],
    ['tandem-lower', FORK_JOIN, { run: { timeoutSeconds: 0.2 } }, /timeout/],
    ['tandem-lower', FORK_JOIN, { reads: { ratePerSecond: 40 } }, /stable system, but the load is 1.00/],
    ['tandem-upper', FORK_JOIN, { reads: { ratePerSecond: 20 } }, /stages to be stable/],
    ['split-merge-upper', FORK_JOIN, { reads: { ratePerSecond: 35 } }, /split-merge queue to be stable/],
    ['split-merge-upper', FORK_JOIN, { storage: { code: 'repetition' } }, /MDS/],
    ['split-merge-upper', FORK_JOIN, { storage: { k: 6 }, reads: { service: pareto(2) } }, /finite variance/],
    ['split-merge-upper', FORK_JOIN, { reads: { service: pareto(3) }, run: { timeoutSeconds: 1e3 } }, /Pareto/],
    ['moment-upper', FORK_JOIN, { reads: { service: pareto(1.8) } }, /finite variance/],
    ['independent-upper', { storage: { k: 6 } }, { storage: { k: 5 } }, /k = n/],
    ['two-way', { storage: { n: 2, k: 2 }, ...FORK_JOIN }, { storage: { k: 1 } }, /n = k = 2/],
    [
      'correlated-light-traffic',
      { reads: { ratePerSecond: 0.5, service: exponential(0.15, { correlation: 1 }) } },
      { reads: { ratePerSecond: 10 } },
      /ignores queueing/,
    ],
    ['mean-field', BATCH, { reads: { load: 'work-left' } }, /queue length/],
    ['mean-field', BATCH, { reads: { sample: 2 } }, /more than k/],
    ['mean-field', BATCH, { reads: { zipf: 0.3 } }, /zipf/],
    ['mean-field', BATCH, { storage: { objects: 64 }, reads: { ratePerSecond: 1 } }, /objects or more/],
    ['mean-field', BATCH, { storage: { code: 'repetition' } }, /MDS/],
    ['mean-field', BATCH, { cluster: { nodes: 20 }, reads: { ratePerSecond: 10 } }, /large cluster/],
    ['mean-field', BATCH, { reads: { ratePerSecond: 999.5 } }, /more nodes at this load/],
    ['mean-field', BATCH, { writes: {} }, /without writes/],
    ['write-priority', COPIES, { cluster: { preempt: false } }, /^needs preemptive priority$/],
    ['write-priority', COPIES, { cluster: { priority: 'read' } }, /write priority/],
    ['write-priority', COPIES, { writes: { quorum: 2 } }, /quorum/],
    ['write-priority', COPIES, { writes: { service: constant(1) } }, /writes are constant/],
    ['write-priority', COPIES, { writes: { ratePerSecond: 0 } }, /needs writes/],
    ['write-priority', COPIES, { storage: { groups: 2 } }, /one group/],
    ['useful-nodes-lower', FRAGMENTS, { reads: { arrivals: 'poisson', ratePerSecond: 0.01 } }, /isolated/],
    ['useful-nodes-lower', FRAGMENTS, { reads: { policy: 'random' } }, /fork-join/],
    ['random-placement', FRAGMENTS, { storage: { placement: 'even' } }, /random placement/],
    ['random-placement', FRAGMENTS, { storage: { code: 'mds' } }, /repetition/],
    ['random-placement', FRAGMENTS, { storage: { objects: 1 } }, /objects or more/],
  ])('%s, case %#', (model, base, change, reason) => {
    expect(figure(base, model)).toBeDefined();
    const { predicted, withheld } = predict(merge(base, change));
    expect(predicted.filter((each) => each.model === model)).toEqual([]);
    expect(withheld.find((each) => each.model === model).reason).toMatch(reason);
  });

  test('for one operation alone', () => {
    const { predicted, withheld } = predict(merge(COPIES, { reads: { policy: 'round-robin' } }));
    expect(predicted.filter(({ op }) => op === 'write')).toHaveLength(3);
    expect(predicted.filter(({ op }) => op === 'read')).toEqual([]);
    expect(withheld).toContainEqual({
      model: 'write-priority',
      reason: 'for reads, needs random reads, not round-robin',
    });
  });
});

describe('equivalent settings give the same figures', () => {
  const reading = (distribution) => ({ reads: { service: service(distribution) } });
  test.each([
    ['k = 1 under either code', { storage: { k: 1, code: 'repetition' } }, { storage: { k: 1 } }],
    ['k = n under either code', { storage: { k: 6, code: 'repetition' } }, { storage: { k: 6 } }],
    ['k = n under any policy', { storage: { k: 6 }, reads: { policy: 'round-robin' } }, { storage: { k: 6 } }],
    ['no shift', reading({ kind: 'shifted-exponential', meanSeconds: 0.15, shiftSeconds: 0 }), {}],
    ['Weibull shape 1', reading({ kind: 'weibull', shape: 1, scaleSeconds: 0.15, shiftSeconds: 0 }), {}],
    ['equal speeds', { cluster: { speeds: new Array(6).fill(2) }, reads: { service: exponential(0.3) } }, {}],
    ['random groups', { storage: { groups: 3 }, reads: { ratePerSecond: 60 } }, {}],
    ['skew on a shared layout', { reads: { zipf: 1.2 } }, {}],
    ['a far timeout', { run: { timeoutSeconds: 10 } }, {}],
    ['writes at rate 0', { writes: { ratePerSecond: 0 } }, {}],
    ['interrupted writes', { writes: {}, cluster: { priority: 'read', preempt: true } }, {}],
    ['a hedge with no wait', { reads: { policy: 'hedged', hedgeAfterSeconds: 0 } }, {}],
    ['a sample of a longer code', merge(BATCH, { storage: { n: 9 }, reads: { sample: 4 } }), BATCH],
  ])('%s', (_, settings, plain) => {
    const readsOf = (each) => predict(each).predicted.filter(({ op }) => op === 'read');
    const meansOf = (each) => readsOf(each).map(({ model, mean }) => [model, Number(mean.toPrecision(7))]);
    expect(meansOf(plain).length).toBeGreaterThan(0);
    expect(meansOf(settings)).toEqual(meansOf(plain));
  });
});

describe('known answers', () => {
  test('with k = 1 the tandem is an M/M/1 queue, tail included', () => {
    for (const model of ['tandem-approximation', 'single-queue']) {
      const { mean, variance, p50, p999 } = figure({ storage: { k: 1 } }, model);
      [mean, variance, p50, p999].forEach((value, i) => {
        expect(value).toBeCloseTo([0.05, 0.0025, 0.05 * Math.LN2, 0.05 * Math.log(1000)][i], 12);
      });
    }
  });

  test('the tandem has equal stages where the arrival rate is the task rate', () => {
    const { variance, p99 } = figure({}, 'tandem-approximation');
    const events = 60 * p99;
    expect(variance).toBeCloseTo(3 / 60 ** 2, 12);
    expect(Math.exp(-events) * (1 + events + events ** 2 / 2)).toBeCloseTo(0.01, 12);
  });

  test('constant fork-join is M/D/1', () => {
    const settings = { reads: { ratePerSecond: 10, service: constant(0.12, { setupSeconds: 0.01 }) } };
    expect(figure(settings, 'single-queue').mean).toBeCloseTo(0.075, 12);
  });

  test('one node serves k pieces as an Erlang', () => {
    const settings = { cluster: { nodes: 1 }, reads: { ratePerSecond: 0.5, service: exponential(1) } };
    expect(figure(settings, 'single-queue').mean).toBeCloseTo(1 + (0.5 * (4 / 3)) / (2 * 0.5), 12);
  });

  test('random reads average the queues of unequal nodes', () => {
    const settings = {
      storage: { n: 2, k: 1 },
      cluster: { speeds: [1, 2] },
      reads: { policy: 'random', ratePerSecond: 1, service: exponential(1) },
    };
    expect(figure(settings, 'single-queue').mean).toBeCloseTo((1 / 0.5 + 1 / 1.5) / 2, 12);
  });

  test('on one node without preemption, no order of service changes the load-weighted wait', () => {
    for (const priority of ['none', 'read', 'write']) {
      const settings = merge(COPIES, { storage: { n: 1 }, cluster: { priority, preempt: false } });
      const [read, write] = ['read', 'write'].map((op) => figure(settings, 'single-queue', op).mean);
      expect(0.36 * (read - 0.1) + 0.3 * (write - 1)).toBeCloseTo((0.66 * (0.036 + 0.3)) / 0.34, 12);
    }
  });

  test('light-traffic correlation blends one draw with the uncorrelated latency', () => {
    const reads = { ratePerSecond: 0.01, service: exponential(1, { correlation: 0.5 }) };
    const { mean } = figure({ storage: { n: 10, k: 2 }, reads }, 'correlated-light-traffic');
    expect(mean).toBeCloseTo(0.5 * 0.5 + 0.5 * (1 / 19.98 + 1 / 17.99), 12);
  });

  test('the mix of reads and writes is weighted by rate', () => {
    const read = figure(COPIES, 'write-priority');
    for (const kind of ['approximation', 'lower', 'upper']) {
      const [write, all] = ['write', 'all'].map((op) => figure(COPIES, 'write-priority', op, kind));
      expect(all.mean).toBeCloseTo((3.6 * read.mean + 0.3 * write.mean) / 3.9, 12);
      expect(all.meanInSystem).toBeCloseTo(read.meanInSystem + write.meanInSystem, 12);
    }
    expect(figure(COPIES, 'write-priority', 'all', 'exact')).toBeUndefined();
    expect(figure(merge(COPIES, { storage: { n: 1 } }), 'single-queue', 'all').kind).toBe('exact');
  });
});

describe('mean field', () => {
  test('k = 1 is the power of d choices', () => {
    const { predicted, curves } = predict(merge(BATCH, { storage: { n: 3, k: 1 } }));
    const expected = [0, 1, 4, 13, 40, 121].map((power) => 0.9 ** power);
    expect(curves.queueAtLeast).toEqual(expected.map((share) => expect.closeTo(share, 12)));
    expect(predicted[0].mean).toBeCloseTo(expected.reduce((sum, share) => sum + share) / 0.9 - 1 / 0.9, 5);
  });

  test('the integral agrees with sampling eq. (12) at n = 60', () => {
    const { predicted, curves } = predict(merge(BATCH, { storage: { n: 60, k: 45 } }));
    const random = new RandomStream(1, 'mean-field');
    const latencies = Array.from({ length: 4000 }, (_, read) => {
      let draws = 0;
      const uniform = () => random.uniform(read, draws++);
      const lengthOf = (draw) => curves.queueAtLeast.filter((share) => draw < share).length;
      const tasks = Array.from({ length: 60 }, () => lengthOf(uniform())).sort((a, b) => a - b);
      const timeOf = (count) => (count === 0 ? 0 : timeOf(count - 1) - Math.log(uniform()) / 45);
      return Math.max(...tasks.slice(0, 45).map(timeOf));
    });
    const mean = latencies.reduce((sum, x) => sum + x) / 4000;
    const standardError = Math.sqrt(latencies.reduce((sum, x) => sum + (x - mean) ** 2, 0)) / 4000;
    expect(standardError).toBeLessThan(0.005 * mean);
    expect(Math.abs(predicted[0].mean - mean)).toBeLessThan(4 * standardError);
  });

  test('at n = 4096 and light load every chosen queue is empty', () => {
    const { predicted } = predict(merge(BATCH, { storage: { n: 4096, k: 2048 }, cluster: { nodes: 50_000 } }));
    const harmonic = Math.log(2048) + 0.5772156649 + 1 / 4096;
    expect(predicted[0].mean * 2048).toBeCloseTo(harmonic, 5);
  });
});

describe('useful nodes', () => {
  test('random repetition sums to eq. (5)', () => {
    const { upper, lower, approximation } = predict(FRAGMENTS).curves.usefulNodes;
    const missed = 7 / 8;
    expect(upper).toEqual([8, 8, 8, 8, 8, 6, 4, 2]);
    expect(lower).toBeUndefined();
    expect(approximation.reduce((sum, count) => sum + count) / 64).toBeCloseTo(
      1 - (missed * (1 - missed ** 16)) / (8 * (1 - missed ** 2)),
      12,
    );
  });

  test('even MDS has both curves of Lemma 15', () => {
    expect(predict(merge(FRAGMENTS, { storage: { code: 'mds', n: 16, k: 12, placement: 'even' } })).curves).toEqual({
      usefulNodes: { upper: [8, 8, 8, 8, 8, 8, 8, 8, 8, 7, 6, 5], lower: [8, 8, 7, 7, 6, 6, 5, 5, 4, 4, 3, 3] },
    });
  });
});

describe('bestPrediction', () => {
  const best = (settings, op, statistic = 'mean') => bestPrediction(predict(settings).predicted, { op, statistic });

  test('prefers the exact figure, statistic by statistic', () => {
    const settings = { storage: { n: 2, k: 2 }, reads: { ratePerSecond: 5 } };
    expect(best(settings, 'read')).toBe(figure(settings, 'two-way').mean);
    expect(best(settings, 'read', 'p99')).toBe(figure(settings, 'tandem-approximation').p99);
  });

  test('takes the only operation for all', () => {
    expect(best({}, 'all')).toBeCloseTo(0.05, 12);
    expect(best({}, 'write')).toBeNull();
    expect(best(merge(COPIES, { reads: null }), 'all')).toBeCloseTo(2.5 / 0.7, 12);
  });

  test('never takes one of two operations for all', () => {
    const settings = { writes: {}, cluster: { priority: 'read', preempt: true } };
    expect(best(settings, 'read')).toBeCloseTo(0.05, 12);
    expect([best(settings, 'all'), best(settings, 'all', 'p99')]).toEqual([null, null]);
  });

  test('is never a bound or the light-traffic figure', () => {
    const settings = { reads: { ratePerSecond: 0.1, service: exponential(0.15, { correlation: 0.5 }) } };
    expect(predict(settings).predicted.map(({ kind }) => kind)).toEqual(['upper', 'approximation']);
    expect(best(settings, 'read')).toBeNull();
  });
});
