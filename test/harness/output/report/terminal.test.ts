import { expect, test } from 'vitest';
import { formatShare, timeUnitFor } from '../../../../harness/base/format.ts';
import { renderTerminal } from '../../../../harness/output/report/terminal.ts';
import { caveat, withCaveats } from '../../../../harness/result/caveats.ts';
import { formatFigure } from '../../../../harness/result/words.ts';
import {
  awkwardResult,
  choiceOf,
  detailOf,
  failingPoint,
  formulaOf,
  k,
  optimumOf,
  pointOf,
  readsOnly,
  resultOf,
  summaryOf,
  sweepOf,
} from './results.ts';

function liveSweep() {
  const result = sweepOf({ optimum: optimumOf({ measured: choiceOf(k(2), k(3)) }) });
  for (const point of result.points.filter(({ stable }) => stable)) {
    const { mean } = point.simulated.all;
    Object.assign(point, {
      predicted: [formulaOf('lower', 0.8 * mean), formulaOf('approximation', 0.9 * mean), formulaOf('upper', 2 * mean)],
      measured: readsOnly(summaryOf(1.25 * mean)),
      twin: readsOnly(summaryOf(1.2 * mean)),
      estimate: readsOnly({ mean: 1.05 * mean, ci95: [1.04 * mean, 1.06 * mean] }),
      detail: { simulated: detailOf() },
    });
  }
  return result;
}

test('a sweep shows every source side by side', () => {
  expect(renderTerminal(liveSweep())).toContain(
    [
      'Mean latency (ms)',
      '  storage.k  storage  load  formula     bounds  simulated   measured  twin   estimate',
      '  1               6×   50%    ~54.0   48.0–120  60.0 ±1.2  75.0 ±1.5  72.0  63.0 ±0.6',
      '* 2               3×   50%    ~36.0  32.0–80.0  40.0 ±0.8  50.0 ±1.0  48.0  42.0 ±0.4',
      '= 3               2×   50%    ~45.0   40.0–100  50.0 ±1.0  62.5 ±1.3  60.0  52.5 ±0.5',
      '  6               1×  125%  unstable, capacity 16/s',
    ].join('\n'),
  );
  expect(renderTerminal(liveSweep())).toMatch(/ {2}2 +50% +60% +6\.00 +64 KiB/);
});

test.each([100, 80, 50])('fits %i columns and loses no figure', (columns) => {
  const text = renderTerminal(liveSweep(), { columns });
  expect(Math.max(...text.split('\n').map((line) => line.length))).toBeLessThanOrEqual(columns);
  for (const figure of ['48.0–120', '75.0 ±1.5', '63.0 ±0.6', 'capacity 16/s']) expect(text).toContain(figure);
});

test('errors show in the row, in their own table and in the warnings', () => {
  const text = renderTerminal(resultOf([pointOf(k(1)), failingPoint(k(2))]));
  expect(text).toMatch(/10\.0 ±0\.2 {2}12% errors/);
  expect(text).toMatch(/simulated +1,000 +100 +20/);
  expect(text).toContain('Requests failed or timed out at storage.k=2.');
});

test('where every request timed out there is no latency, least of all 0', () => {
  const none = {
    count: 0,
    timedOut: 1000,
    mean: null,
    ci95: null,
    p50: null,
    p90: null,
    p95: null,
    p99: null,
    p999: null,
    max: null,
  };
  const text = renderTerminal(resultOf([pointOf({}, 0, { simulated: readsOnly(summaryOf(0, none)), scores: {} })]));
  expect(text.replaceAll('\n', ' ')).toContain(
    'There is no simulated mean latency of (6,3) MDS: 1,000 of 1,000 requests timed out (100%)',
  );
  expect(text).not.toMatch(/NaN|null|0\.00/);
});

test('a single point shows formulas, reasons, percentiles, phases and thresholds', () => {
  const phases = [{ name: 'during', read: summaryOf(0.2, { count: 993, failed: 7 }) }];
  const point = pointOf({}, 0, {
    predicted: [formulaOf('upper', 0.09)],
    withheld: ['one', 'two'].map((model) => ({ model, reason: 'needs writes' })),
    simulated: { read: summaryOf(0.05), write: summaryOf(0.1), all: summaryOf(0.06) },
    detail: { simulated: detailOf({ phases }) },
  });
  const thresholds = [{ threshold: 'read.p99 < 80ms', set: {}, source: 'simulated', value: 0.2, passed: false }];
  const text = renderTerminal(resultOf([point], { thresholds }));
  expect(text).toMatch(/some-upper +upper bound +90\.0/);
  expect(text).toContain('one, two: needs writes');
  expect(text).toMatch(/write +simulated +1,000 +100 ±2 +80\.0 +200 +300 +400 +600 +800/);
  expect(text).toMatch(/during +1,000 +7 +0 +200 ±4/);
  expect(text).toMatch(/read\.p99 < 80ms +simulated +200 ms +FAILED/);
});

test('warnings that differ only in their figures are shown by one example', () => {
  const points = [1, 2, 3, 4, 5].map((value) =>
    withCaveats(pointOf(k(value)), caveat('wide-interval', { share: value / 10, hasFewWindows: false })),
  );
  points[4] = withCaveats(points[4], caveat('input', { text: 'The host was busy.' }));
  const text = renderTerminal(resultOf(points), { columns: 200 });
  expect(text.match(/known only/g)).toHaveLength(1);
  expect(text).toContain('at storage.k=2, storage.k=3 and 2 more');
  expect(text).toContain('storage.k=5: The host was busy.');
});

test("users' text cannot drive the terminal", () => {
  expect(renderTerminal(awkwardResult()).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test.each([
  [0.05, [0.04997, 0.05003], '50.0 ±0.03'],
  [0.12, [0.115, 0.14], '120 (115–140)'],
  [1.5, [1.4, 1.6], '1,500 ±100'],
  [0.07125, [0.07125 - 1e-17, 0.07125 + 3e-17], '71.2 ±0'],
  [0.05, null, '50.0'],
])('%f within %j reads %s', (value, ci95, text) => {
  expect(formatFigure({ value, ci95 }, timeUnitFor(0.001))).toBe(text);
});

test('a share is never rounded to nothing or to the whole', () => {
  expect([0, 0.00001, 0.5, 0.998, 0.99999, 1].map(formatShare)).toEqual([
    '0%',
    '0.001%',
    '50%',
    '99.8%',
    '>99.9%',
    '100%',
  ]);
});
