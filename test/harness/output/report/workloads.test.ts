import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { describeCharts } from '../../../../harness/output/report/charts.ts';
import { compareResults } from '../../../../harness/output/report/compare/compare-results.ts';
import { renderCsv } from '../../../../harness/output/report/csv.ts';
import { headlineOf } from '../../../../harness/output/report/headline.ts';
import { renderReport } from '../../../../harness/output/report/page/body.ts';
import * as tables from '../../../../harness/output/report/tables/workload.ts';
import { resultSchema } from '../../../../harness/result/schema.ts';
import { formatLoad } from '../../../../harness/result/words.ts';
import { withSimulation } from '../../../../harness/studies/sweep/add-figures.ts';
import { predictExperiment } from '../../../../harness/studies/sweep/assemble.ts';

// One client, whose small reads take 11 ms, large ones 14 ms and ranges 12 ms.
const experiment = await loadExperiment({
  storage: {
    k: 4,
    m: 2,
    sizes: [
      { size: '64KiB', share: 0.5, n: 3, k: 1 },
      { size: '1MiB', share: 0.5 },
    ],
  },
  reads: {
    arrivals: 'closed',
    clients: 1,
    policy: 'data-first',
    range: { size: '512KiB', share: 0.5 },
    service: { setup: '10ms', bandwidth: '65536000B/s' },
  },
  run: { requests: 4000 },
});
const predicted = predictExperiment(experiment);
const point = withSimulation(predicted.points[0], simulateScenario(experiment.points[0].scenario));
const result = {
  ...predicted,
  command: 'simulate',
  points: [{ ...point, hedgeSeconds: { simulated: [0.02, null, 0.03] } }],
};
const cellsOf = (table, header) => table.columns.find((column) => column.header === header).cells;

test('each size has its own row, mark and line of CSV, with the same figure', () => {
  const table = tables.sizeLatencyTable(resultSchema.parse(JSON.parse(JSON.stringify(result))));
  expect(cellsOf(table, 'size')).toEqual(['64 KiB', '1 MiB', '512 KiB range']);
  expect(cellsOf(table, 'p50')).toEqual(['11.0', '14.0', '12.0']);
  const [panel] = describeCharts(result).find(({ name }) => name === 'sizes').panels;
  expect(panel.series[0].data.map(({ x, y }) => `${panel.x.ticks[x].label} ${y.toFixed(1)}`)).toEqual([
    '64 KiB 11.0',
    '1 MiB 14.0',
    '512 KiB range 12.0',
  ]);
  const rows = parse(renderCsv(result), { columns: true }).filter(({ source }) => source === 'simulated');
  expect(rows.slice(2).map((row) => [row.op, row.size_bytes, Number(row.mean_s).toFixed(3), row.hedge_s])).toEqual([
    ['size-read', '65536', '0.011', '0.02'],
    ['size-read', '1048576', '0.014', ''],
    ['range', '524288', '0.012', '0.03'],
  ]);
  expect(Number(rows[0].throughput_per_s) * Number(rows[0].mean_s)).toBeCloseTo(1, 3);
});

test('a mix is named by its layouts, and shows what each costs and when each hedges', () => {
  expect(headlineOf(result)[0]).toContain('4+2 MDS (64 KiB as 3 replicas)');
  expect(cellsOf(tables.sizeLayoutTable(result), 'of data')).toEqual(['5.9%', '94%']);
  expect(cellsOf(tables.hedgeTable(result), 'simulated')).toEqual(['20.0 ms', 'never', '30.0 ms']);
});

test('compare gives the pace of a closed loop, and its load is only a floor', () => {
  expect(compareResults(result, result).warnings.join()).toMatch(/gets through 8\d/);
  expect(formatLoad({ ...point, capacity: { load: 0.1, ratePerSecond: 20, exact: true } })).toBe('≥10%');
});

test('the headline and the page say that a closed loop hides queueing', () => {
  expect(headlineOf(result)[0]).toMatch(/gets through 8\d(\.\d)? requests a second, and hides queueing/);
  expect(renderReport(result)).toContain('A closed loop hides queueing');
});
