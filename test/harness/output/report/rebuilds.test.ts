import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { formatBytes, formatSeconds } from '../../../../harness/base/format.ts';
import { describeCharts } from '../../../../harness/output/report/charts.ts';
import { comparisonAsText } from '../../../../harness/output/report/compare/as-text.ts';
import { compareResults } from '../../../../harness/output/report/compare/compare-results.ts';
import { renderCsv } from '../../../../harness/output/report/csv.ts';
import { headlineOf } from '../../../../harness/output/report/headline.ts';
import { renderReport } from '../../../../harness/output/report/page/body.ts';
import { rebuildLatencyTable, rebuildTable } from '../../../../harness/output/report/tables/rebuild.ts';
import { sweepTable } from '../../../../harness/output/report/tables/sweep.ts';
import { renderTerminal } from '../../../../harness/output/report/terminal.ts';
import { CAVEATS } from '../../../../harness/result/caveats.ts';
import {
  choiceOf,
  detailOf,
  formulaOf,
  optimumOf,
  pointOf,
  readsOnly,
  rebuildOf,
  rebuiltPoint,
  resultOf,
  summaryOf,
  sweepOf,
} from './results.ts';

const HOUR = 3600;
const faults = [{ at: '30min', kind: 'lose', host: 0 }];
const slots = (count) => ({ 'cluster.recovery.groupsPerNode': count });
const judgedBy = (objective, points, extra = {}) =>
  resultOf(points, { experiment: { faults, run: { objective } }, ...extra });
const single = (recovery, objective = 'all.mean', extra = {}) =>
  judgedBy(objective, [rebuiltPoint({}, recovery, extra)]);
const simulated = rebuildOf(10 * HOUR, 0.03, { plays: 40, deviationSeconds: 2 * HOUR, scale: 2500 });
const measured = rebuildOf(12.5 * HOUR, 0.04, { ci95: null });
const outside = {
  ...measured,
  bytesRead: null,
  bytesWritten: null,
  lostObjects: null,
  missingPieces: null,
  progress: [],
};

function sweep(objective, best = 4, ofBest = {}) {
  const points = [
    rebuiltPoint(slots(1), { simulated: rebuildOf(20 * HOUR, 0.03) }),
    rebuiltPoint(slots(4), { simulated: rebuildOf(5 * HOUR, 0.05, ofBest) }),
  ];
  return judgedBy(objective, points, { optimum: optimumOf({ simulated: choiceOf(slots(best)) }) });
}

const cellsOf = ({ columns }) => Object.fromEntries(columns.map(({ header, cells }) => [header, cells]));
const chartNamed = (result, name) => describeCharts(result).find((chart) => chart.name === name);
const dataOf = (panel, label) => panel.series.filter((series) => series.label === label).flatMap(({ data }) => data);
const heightsOf = (result, name) => dataOf(chartNamed(result, name).panels[0], 'simulated').map(({ y }) => y);

test('long times and large amounts get units that suit them', () => {
  const times = [999, 1200, 7000, 9000, 47 * HOUR, 72 * HOUR].map(formatSeconds);
  expect(times).toEqual(['999 s', '20.0 min', '117 min', '2.50 h', '47.0 h', '3.00 d']);
  expect([20e12, 2e15].map(formatBytes)).toEqual(['18.2 TiB', '1.78 PiB']);
});

describe('the tables', () => {
  test('set the sources side by side', () => {
    const result = single({ simulated, measured });
    expect(rebuildTable(result).title).toBe('Rebuild time (h) and work');
    expect(cellsOf(rebuildTable(result))).toEqual({
      source: ['simulated', 'measured'],
      time: ['10.0 ±1.0', '12.5'],
      'off by': ['−20%', '–'],
      deviation: ['2.00', '–'],
      plays: ['40', '–'],
      scaled: ['2,500×', '–'],
      read: ['2 PiB', '2 PiB'],
      written: ['18 TiB', '18 TiB'],
      'objects lost': ['0', '0'],
    });
    expect(cellsOf(rebuildLatencyTable(result))).toMatchObject({
      state: ['healthy', 'healthy', 'degraded', 'degraded', 'rebuilding', 'rebuilding'],
      p99: ['40.0', '40.0', '80.0', '80.0', '120', '160'],
    });
    for (const text of [renderTerminal(result), renderReport(result)])
      expect(text).toMatch(/Rebuild time \(h\) and work.*Latency around the rebuild \(ms\)/s);
  });

  test('claim no amounts of an outside system', () => {
    const cells = cellsOf(rebuildTable(single({ simulated, measured: outside })));
    expect([cells.time[1], cells.read[1], cells['objects lost'][1]]).toEqual(['12.5', '–', '–']);
  });

  test("of a sweep add the rebuild's figures to the objective", () => {
    expect(cellsOf(sweepTable(sweep('all.mean')))).toMatchObject({
      'hosts survived': ['3', '3'],
      fill: ['72%', '72%'],
      simulated: ['7.00 ±0.14', '7.00 ±0.14'],
      'rebuild time (h)': ['20.0 ±2.0', '5.00 ±0.50'],
      'rebuilding read p99 (ms)': ['120', '200'],
    });
    const byTime = sweepTable(sweep('recovery.time'));
    expect([byTime.title, cellsOf(byTime).simulated]).toEqual(['Rebuild time (h)', ['20.0 ±2.0', '5.00 ±0.50']]);
    expect(cellsOf(byTime)).not.toHaveProperty('rebuild time (h)');
  });

  test('say nothing of a rebuild where there is none', () => {
    for (const render of [renderTerminal, renderReport, renderCsv])
      expect(render(sweepOf())).not.toMatch(/rebuild|recovery/i);
  });
});

describe('the headline', () => {
  const MEANWHILE = 'The simulated p99 read latency while rebuilding is 120 ms, against 40.0 ms when healthy.';
  const TAKES = 'The simulated rebuild takes 10.0 ±1.0 h.';

  test.each([
    ['all.mean', `The simulated mean latency of 8+3 MDS is 7.00 ±0.14 ms over the whole run. ${TAKES} ${MEANWHILE}`],
    ['recovery.time', `The simulated rebuild time of 8+3 MDS is 10.0 ±1.0 h. ${MEANWHILE}`],
    [
      'recovery.read.mean',
      `The simulated mean read latency while rebuilding of 8+3 MDS is 30.0 ±0.6 ms. ${TAKES} When healthy, the mean read latency is 10.0 ms.`,
    ],
  ])('gives the length and the latency once each, under %s', (objective, text) => {
    expect(headlineOf(single({ simulated }, objective))).toEqual([text]);
  });

  test('gives those of the optimum, and says what it leaves out for lost objects', () => {
    expect(headlineOf(sweep('recovery.time'))[0]).toMatch(/=4 is fastest: 5.00 h \(simulated rebuild time.* is 200 ms/);
    const [text] = headlineOf(sweep('recovery.time', 1, { lostObjects: 2 }));
    expect(text).toMatch(/=1 is fastest: 20.0 h.*leaves out 1 point where objects are lost/);
  });

  test('gives their ranges over conditions', () => {
    const points = [1, 2].map((seed) => rebuiltPoint({ seed }, { simulated: rebuildOf(5 * seed * HOUR, seed / 100) }));
    expect(headlineOf(judgedBy('all.mean', points))[0]).toMatch(
      /rebuild time ranges from 5.00 ±0.50 h at seed=1 to 10.0 .*while rebuilding ranges from 40.0 ms at seed=1 to 80.0 ms/,
    );
  });

  test('holds no percentile against one of a few healthy requests', () => {
    const healthy = readsOnly(summaryOf(0.01, { sent: 30, count: 30 }));
    expect(headlineOf(single({ measured: { ...measured, healthy } }))[0]).toMatch(/while rebuilding is 160 ms\.$/);
  });

  test("gives the optimiser's margin in the objective before any latency", () => {
    const margin = { over: slots(1), source: 'simulated', seconds: 15 * HOUR, ci95: null, atLeast: false };
    const lists = { tiedWith: [], unsettled: [], out: [], frontier: [] };
    const findings = [{ per: {}, source: 'simulated', winner: slots(4), margin, ...lists }];
    const [text] = headlineOf({
      ...sweep('recovery.time'),
      decision: {
        findings,
        work: {
          budgetSeconds: null,
          simulations: 0,
          liveRuns: 0,
          simulatedRequests: 0,
          liveRequests: 0,
          liveSeconds: 0,
        },
      },
    });
    expect(text).toMatch(/fastest: 5.00 h .* lead over .* is 15.0 h .* while rebuilding is 200 ms/);
  });

  test('says when there is no length', () => {
    const result = single({ simulated: { ...simulated, seconds: null, ci95: null, lostObjects: 3, missingPieces: 5 } });
    expect(headlineOf(result)[0]).toMatch(/rebuild did not finish.*Objects are lost for good/);
    expect(cellsOf(rebuildTable(result))).toMatchObject({ 'pieces missing': ['5'], '': ['unfinished'] });
  });
});

describe('the charts', () => {
  const timelineOf = (mean, failed = 0) =>
    [0, 8].map((from) => ({
      fromSeconds: from * HOUR,
      toSeconds: (from + 8) * HOUR,
      count: 500,
      failed,
      timedOut: 0,
      mean,
      p99: 4 * mean,
    }));

  test('put progress, latency and errors on one time axis', () => {
    const detail = {
      simulated: detailOf({ timeline: timelineOf(0.03) }),
      measured: detailOf({ timeline: timelineOf(0.04, 2), breakdown: {} }),
    };
    const result = single({ simulated, measured }, 'all.mean', { detail });
    const { panels } = chartNamed(result, 'rebuild');
    const [progress, latency, errors] = panels;
    expect(panels.map(({ x }) => x.label)).toEqual(['', '', 'time after warm-up (h)']);
    for (const panel of panels) {
      expect(panel.x.domain).toEqual([0, 16]);
      expect(dataOf(panel, 'host 0 lost')[0].x).toBe(0.5);
      expect(dataOf(panel, 'rebuild begins').map(({ x }) => x)).toEqual([1, 1]);
    }
    expect(dataOf(progress, 'simulated').at(-1)).toEqual({ x: 11, y: 100 });
    expect(dataOf(progress, 'measured')[1]).toEqual({ x: 7.25, y: 50 });
    expect([dataOf(latency, 'simulated')[0], dataOf(latency, 'measured p99')[1]]).toEqual([
      { x: 4, y: 30 },
      { x: 12, y: 160 },
    ]);
    expect(dataOf(errors, 'failed')[1]).toEqual({ x: 8, toX: 16, low: 0, high: 2 });
    expect(chartNamed(result, 'timeline')).toBeUndefined();
  });

  test('mark only the end of an outside rebuild', () => {
    const [progress] = chartNamed(single({ simulated, measured: outside }), 'rebuild').panels;
    expect([dataOf(progress, 'measured'), dataOf(progress, 'measured end')]).toEqual([[], [{ x: 13.5, y: 100 }]]);
  });

  test('name a rack in a timeline without a rebuild', () => {
    const point = pointOf({}, 0.05, { detail: { simulated: detailOf({ timeline: timelineOf(0.03) }) } });
    const result = resultOf([point], { experiment: { faults: [{ at: '1h', kind: 'cut-off', rack: 1, for: '2h' }] } });
    expect(dataOf(chartNamed(result, 'timeline').panels[0], 'rack 1 cut off')).toEqual([{ x: 1, toX: 3 }]);
  });

  test("draw the objective against the sweep, and the rebuild's other figure beside it", () => {
    const [byTime, byLatency] = [sweep('recovery.time'), sweep('recovery.read.p99', 1)];
    expect(chartNamed(byTime, 'latency').panels[0].y.label).toBe('rebuild time (h)');
    expect([heightsOf(byTime, 'latency'), heightsOf(byTime, 'rebuild-latency')]).toEqual([
      [20, 5],
      [120, 200],
    ]);
    expect([heightsOf(byLatency, 'latency'), heightsOf(byLatency, 'rebuild-time')]).toEqual([
      [120, 200],
      [20, 5],
    ]);
    expect(chartNamed(byTime, 'rebuild').panels.map(({ title }) => title.split('=')[1])).toEqual(['1', '4 (optimum)']);
  });

  test('keep to the rebuild where they set reads and writes apart', () => {
    const recovery = { simulated: { ...simulated, write: summaryOf(0.1) } };
    const both = { simulated: { ...readsOnly(summaryOf(0.007)), write: summaryOf(0.007) } };
    const shown = (objective) =>
      chartNamed(single(recovery, objective, both), 'latency').panels.map(({ x, series }) => [
        x.label,
        series.at(-1).data[0].note,
      ]);
    expect(shown('recovery.read.p99')).toEqual([
      ['p99 read latency while rebuilding (ms)', '120'],
      ['p99 write latency while rebuilding (ms)', '400'],
    ]);
    expect(shown('recovery.time')).toEqual([['rebuild time (h)', '10.0']]);
    expect(shown('recovery.time + 2*recovery.write.p99').at(-1)).toEqual([
      'p99 write latency while rebuilding (ms)',
      '400',
    ]);
  });

  test('write a code by its parity on the frontier', () => {
    const result = sweep('recovery.time');
    Object.assign(result.points[1].layout, { n: 6, k: 3, storageCost: 2 });
    const frontier = dataOf(chartNamed(result, 'frontier').panels[0], 'frontier');
    expect(frontier.map(({ note, y }) => [note, y])).toEqual([
      ['8+3', 20],
      ['3+3', 5],
    ]);
  });
});

test('the CSV adds its columns after those that it always has, and no rows', () => {
  const result = single({ simulated, measured: outside });
  const [usual] = renderCsv(resultOf([pointOf()])).split('\n');
  expect(renderCsv(result).startsWith(`${usual},m,`)).toBe(true);
  const rows = parse(renderCsv(result), { columns: true });
  expect(rows.map(({ source, op }) => `${source} ${op}`)).toEqual([
    'simulated read',
    'simulated all',
    'measured read',
    'measured all',
  ]);
  expect(rows[0]).toMatchObject({
    ...{ m: '3', hosts_survived: '3', racks_survived: '', fill: '0.72' },
    ...{ recovery_time_s: '36000', recovery_time_low_s: '32400', recovery_time_deviation_s: '7200' },
    ...{
      recovery_plays: '40',
      recovery_scale: '2500',
      recovery_read_bytes: String(2 ** 51),
      recovery_lost_objects: '0',
    },
    ...{
      p99_s: '0.028',
      healthy_p99_s: '0.04',
      degraded_p99_s: '0.08',
      recovery_p99_s: '0.12',
      recovery_p95_s: '0.09',
    },
  });
  expect(rows[2]).toMatchObject({ recovery_time_s: '45000', recovery_time_low_s: '', recovery_read_bytes: '' });
});

describe('compare', () => {
  const runOf = (rebuild, extra = {}) =>
    single({ simulated: rebuild }, 'recovery.time', {
      scores: { simulated: { value: rebuild.seconds, parts: [] } },
      ...extra,
    });
  const meansOf = ({ points }) =>
    points[0].differences.filter(({ op, statistic }) => op === 'all' && statistic === 'mean');

  test('judges the length and the latency meanwhile apart from the whole run', () => {
    const comparison = compareResults(runOf(simulated), runOf(rebuildOf(5 * HOUR, 0.05)));
    expect(meansOf(comparison).map(({ recovery, a, b, verdict }) => [recovery, a, b, verdict])).toEqual([
      [undefined, 0.007, 0.007, 'inconclusive'],
      ['time', 10 * HOUR, 5 * HOUR, 'faster'],
      ['latency', 0.03, 0.05, 'slower'],
    ]);
    const text = comparisonAsText(comparison, ['a', 'b']);
    expect(text).toMatch(/Rebuild time \(h\)\n.*\n +simulated +10.0 +5.00 +-5.00 .* faster/);
    expect(text).toMatch(/Latency while rebuilding \(ms\)\n.*\n +simulated +read +mean +30.0 +50.0 .* slower/);
  });

  test('gives no verdict to a rebuild that is short for having lost objects', () => {
    const comparison = compareResults(runOf(simulated), runOf(rebuildOf(HOUR, 0.03, { lostObjects: 9 })));
    expect(meansOf(comparison)[1]).toMatchObject({ recovery: 'time', verdict: 'inconclusive' });
    expect(comparison.warnings).toEqual(['In B, the simulated run lost objects, so its figures get no verdict.']);
  });

  const unranking = Object.keys(CAVEATS).filter((code) => CAVEATS[code].effect === 'unranked');
  test.each(unranking)('gives no verdict to the source that has the caveat %s, and says why', (code) => {
    const verdictsUnder = (source) => {
      const caveats = [{ code, effect: 'unranked', source, params: {} }];
      const comparison = compareResults(runOf(simulated), runOf(rebuildOf(HOUR, 0.05), { caveats, scores: {} }));
      expect(comparison.warnings).toEqual([expect.stringMatching(`^In B, the ${source} run .* get no verdict`)]);
      return meansOf(comparison).map(({ verdict }) => verdict);
    };
    expect(verdictsUnder('simulated')).toEqual(['inconclusive', 'inconclusive', 'inconclusive']);
    expect(verdictsUnder('measured')).toEqual(['inconclusive', 'faster', 'slower']);
  });

  test("never takes a formula's latency for the rebuild's length", () => {
    const predicted = (mean) =>
      judgedBy('recovery.time', [
        pointOf({}, mean, { simulated: undefined, scores: {}, predicted: [formulaOf('exact', mean)] }),
      ]);
    expect(comparisonAsText(compareResults(predicted(0.01), predicted(0.02)), ['a', 'b'])).toContain(
      'no point has a sound rebuild time',
    );
  });
});
