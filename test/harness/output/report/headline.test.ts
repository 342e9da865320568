import { expect, test } from 'vitest';
import { headlineOf } from '../../../../harness/output/report/headline.ts';
import { caveat, withCaveats } from '../../../../harness/result/caveats.ts';
import {
  choiceOf,
  failingPoint,
  formulaOf,
  k,
  optimumOf,
  pointOf,
  readsOnly,
  resultOf,
  summaryOf,
  sweepOf,
  unstablePoint,
} from './results.ts';

const predictedOnly = (set, ...predicted) => pointOf(set, 0, { simulated: undefined, scores: {}, predicted });

test('names the optimum with its value, code and storage cost', () => {
  expect(headlineOf(sweepOf())).toEqual([
    '(6,2) is fastest: 40.0 ms (simulated mean latency; 95% interval 39.2 to 40.8 ms), at 3× storage.',
  ]);
});

test('tells a tie as a tie, and says where it is for lack of intervals', () => {
  const result = sweepOf({ optimum: optimumOf({ simulated: choiceOf(k(2), k(3)) }) });
  expect(headlineOf(result)[0]).toMatch(/^No winner can be told, for lack of intervals: /);
  result.points[1].scores.simulated.parts = [[0.03, 0.05]];
  expect(headlineOf(result)[0]).toMatch(/^No winner can be told, for lack of intervals at \(6,3\): /);
  result.points[2].scores.simulated.parts = [[0.04, 0.06]];
  expect(headlineOf(result)[0]).toMatch(/^It is a tie between \(6,2\) and \(6,3\)\. \(6,2\) gives 40\.0 ms/);
});

test('a rival that the budget did not reach is called unmeasured, and not tied', () => {
  const result = sweepOf({ command: 'run', optimum: optimumOf({ measured: choiceOf(k(2), k(3)) }) });
  Object.assign(result.points[1], { measured: result.points[1].simulated });
  result.points[1].scores.measured = result.points[1].scores.simulated;
  expect(headlineOf(result)[0]).toMatch(/^No winner can be told, since the budget did not reach \(6,3\)/);
});

test.each([
  ['reads.policy=random is', { ...k(3), 'reads.policy': 'random' }, { ...k(3), 'reads.policy': 'hedged' }],
  ['(6,2) with cluster.nodes=8 is', { ...k(2), 'cluster.nodes': 8 }, { ...k(3), 'cluster.nodes': 9 }],
  [
    'reads.service.mean=1s is',
    { 'reads.service': { shape: 2, mean: '1s' } },
    { 'reads.service': { shape: 2, mean: '2s' } },
  ],
  [
    'storage.k=1, storage.code=mds is',
    { ...k(1), 'storage.code': 'mds' },
    { ...k(1), 'storage.code': 'repetition' },
    { ...k(2), 'storage.code': 'mds' },
  ],
])('names a point by what tells it from its rivals: %s', (subject, ...sets) => {
  const result = resultOf(
    sets.map((set) => pointOf(set)),
    { optimum: optimumOf({ simulated: choiceOf(sets[0]) }) },
  );
  expect(headlineOf(result)[0].split(' fastest: ')[0]).toBe(subject);
});

test.each([
  [{ mean: [0.038, 0.045] }, '(6,2) is fastest: about 40.0 ms'],
  [{ mean: [0.038, 0.055] }, '(6,2) may be fastest: about 40.0 ms'],
  [undefined, '(6,2) may be fastest: about 40.0 ms'],
])('an approximation with the range %j, against an exact 50 ms: %s', (range, opening) => {
  const formulas = [{ ...formulaOf('approximation', 0.04), range }, formulaOf('exact', 0.05)];
  const points = formulas.map((formula, index) => ({
    ...predictedOnly(k(2 + index), formula),
    scores: { predicted: { value: formula.mean, parts: [] } },
  }));
  const [sentence] = headlineOf(resultOf(points, { optimum: optimumOf({ predicted: choiceOf(k(2)) }) }));
  expect(sentence.split(' (mean')[0]).toBe(opening);
});

test('an unstable point is given no cause, and no capacity that it is under', () => {
  const cause = caveat('backlog-grows', { what: 'queue of node 7', when: '' });
  const point = withCaveats({ ...unstablePoint(), capacity: pointOf().capacity }, cause);
  expect(headlineOf(resultOf([point]))).toEqual([
    '(6,3) MDS is unstable, so there is no steady latency; the warnings give the cause.',
  ]);
});

test('says when theory names another point, but not when that point is in the tie', () => {
  const withTheory = (simulated) =>
    headlineOf(sweepOf({ optimum: optimumOf({ simulated, predicted: choiceOf(k(3)) }) }))[0];
  expect(withTheory(choiceOf(k(2)))).toContain('Theory names (6,3)');
  expect(withTheory(choiceOf(k(2), k(3)))).not.toContain('Theory');
});

test('prefers the measured optimum, and gives the raw measurement beside the estimate', () => {
  const result = sweepOf({ optimum: optimumOf({ simulated: choiceOf(k(2)), measured: choiceOf(k(3)) }) });
  result.points[2].measured = readsOnly(summaryOf(0.055));
  result.points[2].estimate = readsOnly({ mean: 0.052, ci95: [0.0515, 0.0525] });
  const [sentence] = headlineOf(result);
  expect(sentence).toBe(
    '(6,3) is fastest: 52.0 ms (estimated mean latency; 95% interval 51.5 to 52.5 ms), at 2× storage. The raw measurement is 55.0 ±1.1 ms. Simulation names (6,2).',
  );
});

test('does not pass off the simulated optimum as the answer when every measured point had errors', () => {
  const result = sweepOf();
  for (const point of result.points.slice(0, 3)) point.measured = failingPoint().simulated;
  expect(headlineOf(result)[0]).toContain(
    'No measured point qualifies (3 points where 12% of requests failed or timed out and 1 unstable point)',
  );
});

test('says why there is no optimum', () => {
  const points = [unstablePoint(k(1)), failingPoint(k(2)), pointOf(k(3), 0.05, { excludedBy: ['too dear'] })];
  expect(headlineOf(resultOf(points, { optimum: optimumOf() }))).toEqual([
    'There is no optimum: 1 unstable point, 1 point where 12% of requests failed or timed out and 1 point outside the constraints.',
  ]);
});

test('gives a sentence for each condition', () => {
  const at = (rate, value) => ({ 'reads.rate': rate, ...k(value) });
  const points = [
    pointOf(at('1/s', 1), 0.01),
    pointOf(at('1/s', 2), 0.02),
    unstablePoint(at('9/s', 1)),
    unstablePoint(at('9/s', 2)),
  ];
  const optima = [
    { per: { 'reads.rate': '1/s' }, optimum: optimumOf({ simulated: choiceOf(at('1/s', 1)) }) },
    { per: { 'reads.rate': '9/s' }, optimum: optimumOf() },
  ];
  expect(headlineOf(resultOf(points, { optima }))).toEqual([
    'At reads.rate=1/s, 6 replicas are fastest: 10.0 ms (simulated mean latency; 95% interval 9.80 to 10.2 ms), at 6× storage.',
    'At reads.rate=9/s, there is no optimum: 2 unstable points.',
  ]);
});

test('the lightest load is not called an optimum', () => {
  const rate = (value) => ({ 'reads.rate': value });
  const points = [pointOf(rate('1/s'), 0.01), pointOf(rate('5/s'), 0.05), unstablePoint(rate('9/s'))];
  expect(headlineOf(resultOf(points, { optimum: optimumOf({ simulated: choiceOf(rate('1/s')) }) }))).toEqual([
    'The simulated mean latency ranges from 10.0 ±0.2 ms at reads.rate=1/s to 50.0 ±1.0 ms at reads.rate=5/s, leaving out 1 unstable point.',
  ]);
});

test('an unfinished run says so', () => {
  expect(headlineOf(sweepOf({ complete: false }))[0]).toContain('so far');
  expect(headlineOf(resultOf([], { complete: false }))).toEqual(['No point has finished.']);
});

test('a weighted objective is the weighted sum', () => {
  const simulated = { read: summaryOf(0.01), write: summaryOf(0.1), all: summaryOf(0.02) };
  const experiment = { run: { objective: '0.5*read.p99 + 2*write.mean' } };
  expect(headlineOf(resultOf([pointOf({}, 0, { simulated })], { experiment }))[0]).toContain(
    '0.5 × read.p99 + 2 × write.mean of (6,3) MDS is 220 ms',
  );
});

test.each([
  [pointOf(), 'The simulated mean latency of (6,3) MDS is 50.0 ±1.0 ms.'],
  [unstablePoint(), 'unstable (capacity 16/s)'],
  [failingPoint(), 'but 120 of 1,000 requests failed or timed out'],
  [predictedOnly({}, formulaOf('exact', 0.05)), 'is 50.0 ms, by an exact formula.'],
  [
    predictedOnly({}, formulaOf('approximation', 0.05)),
    'is about 50.0 ms, by an approximation whose error is not known',
  ],
  [
    predictedOnly({}, { ...formulaOf('approximation', 0.05), range: { mean: [0.048, 0.07] } }),
    'by an approximation whose known error puts the true figure between 48.0 ms and 70.0 ms',
  ],
  [
    pointOf({}, 0, { simulated: readsOnly(summaryOf(0.05, { count: 650, timedOut: 350 })) }),
    '350 of 1,000 requests timed out (35%)',
  ],
  [pointOf({}, 0.05, { stable: false }), 'The live run is unstable, so nothing was measured. The simulated mean'],
  [
    pointOf({}, 0.05, { measured: readsOnly(summaryOf(0.06)), spoilt: 'a node died' }),
    'The live run is spoilt: a node died.',
  ],
  [
    predictedOnly(
      {},
      formulaOf('lower', 0.01),
      formulaOf('lower', 0.02),
      formulaOf('upper', 0.09),
      formulaOf('upper', 0.07),
    ),
    'between 20.0 ms and 70.0 ms',
  ],
  [predictedOnly({}, formulaOf('exact', 0.05), formulaOf('lower', 0.03, 'all')), 'is at least 30.0 ms'],
  [predictedOnly({}), 'No formula gives the mean latency'],
])('a single point, case %#', (point, words) => {
  expect(headlineOf(resultOf([point]))).toEqual([expect.stringContaining(words)]);
});
