import { expect, test, vi } from 'vitest';
import { LastScrapes } from '../../../../harness/output/metrics/metrics-observer.ts';
import { renderFinishedPoints } from '../../../../harness/output/metrics/point-series.ts';
import { ClusterMetrics } from '../../../../services/metrics/cluster-metrics.ts';
import { eventually, experimentFile, scratchFolder, startKofn } from '../../../support/cli.ts';
import { parsePage, scrape, TOKEN } from '../../../support/metrics.ts';
import { pointOf, rebuildOf, rebuiltPoint, unstablePoint } from '../report/results.ts';

const pageOf = async (points, extra = {}) =>
  parsePage(await renderFinishedPoints({ environment: { startedAt: '2026-01-01T00:00:00.000Z' }, points, ...extra }));
const settings = (samples) => samples.filter(({ value }) => value === 1).map(({ labels }) => labels.setting);
const k = (value) => ({ 'storage.k': value });

test('finished points give their tightest bounds, and no figure that they lack', async () => {
  const bound = (kind, mean) => ({ model: `${kind} ${mean}`, op: 'read', kind, mean });
  const predicted = [bound('lower', 0.01), bound('lower', 0.02), bound('upper', 0.09), bound('upper', 0.07)];
  const page = await pageOf([pointOf(k(2), 0.05, { predicted }), unstablePoint(k(6))]);
  const means = page.all('kofn_point_latency_seconds', { op: 'all', statistic: 'mean' });
  expect(means.map(({ labels, value }) => [labels.storage_cost, labels.source, value])).toEqual([
    ['3', 'lower', 0.02],
    ['3', 'upper', 0.07],
    ['3', 'simulated', 0.05],
  ]);
  expect(page.values('kofn_point_stable')).toEqual([1, 0]);
});

test('a finished rebuild has series of its own, and none for what is not known', async () => {
  const measured = rebuildOf(90, 0.04, { bytesRead: null, lostObjects: null, degraded: undefined });
  const page = await pageOf([rebuiltPoint(k(8), { simulated: rebuildOf(60, 0.03), measured }), pointOf(k(2))]);
  const means = (name, source) => page.all(name, { setting: 'storage.k=8', op: 'read', statistic: 'mean', source });
  const byState = (source) =>
    Object.fromEntries(
      means('kofn_point_recovery_latency_seconds', source).map(({ labels, value }) => [labels.state, value]),
    );
  expect(page.values('kofn_point_recovery_seconds')).toEqual([60, 90]);
  expect(page.values('kofn_point_recovery_read_bytes')).toEqual([2 ** 51]);
  expect(page.values('kofn_point_recovery_lost_objects')).toEqual([0]);
  expect(byState('simulated')).toEqual({ healthy: 0.01, degraded: 0.02, rebuilding: 0.03 });
  expect(byState('measured')).toEqual({ healthy: 0.01, rebuilding: 0.04 });
  expect(means('kofn_point_latency_seconds', 'simulated').map(({ value }) => value)).toEqual([0.007]);
});

test('a rebuild under way is read once for each scrape, and has no series before or after', async () => {
  const metrics = new ClusterMetrics();
  const log = vi.fn(() => ({ storedAtSeconds: [1, 2, 3], missingPieces: 7, lostObjects: 1 }));
  const scraped = async () => {
    const { samples } = parsePage(await metrics.scrape());
    return Object.fromEntries(
      samples.filter(({ name }) => name.startsWith('kofn_recovery')).map(({ name, value }) => [name, value]),
    );
  };
  expect(await scraped()).toEqual({});
  metrics.watch({ nodesUp: () => [], hostsUp: () => [], rebuilder: { log } });
  expect(await scraped()).toEqual({
    kofn_recovery_rebuilt_pieces: 3,
    kofn_recovery_missing_pieces: 7,
    kofn_recovery_lost_objects: 1,
  });
  expect(log).toHaveBeenCalledOnce();
  metrics.watch(null);
  expect(await scraped()).toEqual({});
});

test('every point says whether it is the optimum, for each condition', async () => {
  const points = [1, 2, 3].map((value) => pointOf(k(value)));
  const choose = (best, ...tied) => ({ simulated: { set: k(best), tiedWith: tied.map(k) } });
  const page = await pageOf(points, { optimum: choose(2, 3) });
  expect(page.values('kofn_point_optimum', { source: 'simulated', rank: 'best' })).toEqual([0, 1, 0]);
  expect(page.values('kofn_point_optimum', { source: 'simulated', rank: 'tied' })).toEqual([0, 0, 1]);
  expect(page.sum('kofn_point_optimum', { source: 'measured' })).toBe(0);
  const each = await pageOf(points, { optimum: choose(1), optima: [{ optimum: choose(1) }, { optimum: choose(3) }] });
  expect(settings(each.all('kofn_point_optimum'))).toEqual(['storage.k=1', 'storage.k=3']);
});

test("a user's text stays one label, and long settings stay apart", async () => {
  const hostile = 'a"} 1\nkofn_fake{x="\\';
  const long = 'x'.repeat(5000);
  const page = await pageOf([hostile, `${long}1`, `${long}2`].map((file) => pointOf({ file })));
  const [first, ...cut] = settings(page.all('kofn_point_stable'));
  expect(first).toBe(`file=${hostile}`);
  expect(page.all('kofn_fake')).toEqual([]);
  expect(new Set(cut).size).toBe(2);
  expect(cut[0].length).toBeLessThan(140);
});

test('the wait at the end allows for a slow scraper, and ends at Ctrl-C', async () => {
  const scrapes = new LastScrapes();
  scrapes.note(100);
  scrapes.note(115);
  expect(scrapes.patienceSeconds).toBe(16);
  scrapes.note(10_000);
  expect(scrapes.patienceSeconds).toBe(65);
  await scrapes.wait(AbortSignal.abort());
}, 30_000);

test("a run's last scrapes hold exactly the requests of its result", async () => {
  const folder = scratchFolder();
  const file = experimentFile(folder, {
    storage: { n: 2, k: 1, objects: 4, objectSize: '1KiB' },
    reads: { rate: '50/s', service: { distribution: 'exponential', mean: '10ms' } },
    run: { warmup: '200ms', duration: '1s', requests: 5000 },
  });
  const kofn = startKofn(['run', file, '--metrics-port', '0', '--out', `${folder}/out`, '--json'], {
    env: { KOFN_TOKEN: TOKEN },
  });
  const [, url] = await kofn.said(/Metrics at (\S+)/);
  const pages = [];
  await eventually(async () => {
    const page = await scrape(url).catch(() => null);
    return page === null || !pages.push(page);
  }, 'the target to close');
  const { code, stdout } = await kofn.ended;
  expect(code).toBe(0);

  const [point] = JSON.parse(stdout).points;
  const { count, mean } = point.measured.read;
  const last = pages.at(-1);
  const read = { op: 'read', statistic: 'mean' };
  expect(last.sum('kofn_request_duration_seconds_count')).toBe(count);
  expect(last.sum('kofn_request_duration_seconds_sum') / count).toBeCloseTo(mean, 9);
  expect(last.sum('kofn_generator_lag_seconds_sum') / count).toBeCloseTo(point.detail.measured.generatorLag.mean, 9);
  expect(last.sum('kofn_point_latency_seconds', { ...read, source: 'measured' })).toBe(mean);
  expect(last.sum('kofn_model_latency_seconds', { ...read, source: 'simulated' })).toBe(point.simulated.read.mean);
  expect(last.sum('kofn_node_tasks_total', { result: 'cancelled' })).toBeGreaterThan(0);
  expect(last.sum('kofn_sweep_progress_ratio')).toBe(1);
  expect(pages.some((page) => page.sum('kofn_node_up') === 2 && page.sum('kofn_running_point_info') === 1)).toBe(true);
  expect([last.sum('kofn_node_up'), last.sum('kofn_running_point_info')]).toEqual([undefined, undefined]);
});
