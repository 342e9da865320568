import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { play, preload } from '../../compose/k6/open-loop.ts';
import { servedWorkloadOf } from '../../services/gateway/workload.ts';
import { ClusterMetrics } from '../../services/metrics/cluster-metrics.ts';
import { serveMetrics } from '../../services/metrics/metrics-server.ts';
import { serveNodeMetrics } from '../../services/metrics/node-metrics.ts';
import { dashboardJson, openDashboard } from '../dashboards/open-dashboard.ts';
import { eventually, experimentFile, runKofn, scratchFolder } from '../support/cli.ts';
import { seededRandom, startCluster, TOKEN } from '../support/metrics.ts';
import { freePort, startPrometheus } from '../support/prometheus.ts';
import { exponential, scenarioOf } from '../support/scenario.ts';

const LOOPBACK = { host: '127.0.0.1', port: 0, token: TOKEN };
const nowSeconds = () => Date.now() / 1000;
const total = (values) => values.reduce((sum, value) => sum + value, 0);

function meansBySecond(requestsCsv) {
  const seconds = [];
  for (const row of readFileSync(requestsCsv, 'utf8').trim().split('\n').slice(1)) {
    const [, , dueSeconds, latencySeconds] = row.split(',').map(Number);
    seconds[Math.floor(dueSeconds)] = [...(seconds[Math.floor(dueSeconds)] ?? []), latencySeconds];
  }
  return seconds.flatMap((latencies) => total(latencies) / latencies.length);
}

const open = (prometheus, name, chosen = {}) => openDashboard(prometheus, dashboardJson(name), chosen);

test('every panel has data from a real sweep, and agrees with result.json', async () => {
  const port = await freePort();
  const prometheus = await startPrometheus(TOKEN, { harness: `127.0.0.1:${port}` });
  const folder = scratchFolder();
  const file = experimentFile(folder, {
    storage: { n: 4, objectSize: '4KiB' },
    reads: { rate: '30/s', service: { distribution: 'exponential', mean: '60ms' } },
    run: { warmup: '3s', duration: '8s', requests: 50_000 },
    sweep: { 'storage.k': [1, 3] },
  });
  const start = nowSeconds();
  const out = join(folder, 'out');
  const { code, stderr } = await runKofn(['run', file, '--metrics-port', `${port}`, '--out', out], {
    env: { KOFN_TOKEN: TOKEN },
  });
  expect(code, stderr).toBe(0);
  const result = JSON.parse(readFileSync(join(out, 'result.json'), 'utf8'));
  await eventually(
    async () => (await prometheus.ask('query', { query: 'up == 0' })).result.length > 0,
    'the target to go',
  );
  const whole = [start, nowSeconds()];

  const running = open(prometheus, 'running-test', { window: '5s' });
  const nodes = open(prometheus, 'nodes', { window: '5s' });
  for (const point of result.points) {
    const query = `kofn_running_point_info{setting="storage.k=${point.layout.k}"}[10m]`;
    const [{ values: scrapes }] = (await prometheus.ask('query', { query })).result;
    const [from, to] = [scrapes[0][0], scrapes.at(-1)[0]];
    expect(await running.titlesWithoutData([from, to])).toEqual([]);
    expect(await nodes.titlesWithoutData([from, to])).toEqual([]);
    for (const board of [running, nodes]) expect(await board.faults([from, to])).toEqual([]);
    expect(await running.frames('Point', [from, to])).toMatchObject([{ name: `storage.k=${point.layout.k}` }]);
    // The warm-up that comes before the next point's first request leaves room for this point's last scrape.
    const [shown] = await running.series('Mean over the time range', 'mean', [from, to + 2]);
    const { mean } = point.measured.read;
    expect(Math.abs(shown.values[0] / mean - 1)).toBeLessThan(0.05);
    const [simulated] = await running.series('Mean latency over the predicted band', 'simulated', [to, to]);
    expect(simulated.values).toEqual([point.simulated.read.mean]);
    // These windows weigh the requests unevenly, by when the scrapes came. Any such average lies among the seconds' means.
    const [line] = await running.series('Mean latency over the predicted band', 'measured', [to - 4, to]);
    const means = meansBySecond(join(out, 'points', `${result.points.indexOf(point)}`, 'requests.csv'));
    expect(total(line.values) / line.values.length).toBeGreaterThan(Math.min(...means));
    expect(total(line.values) / line.values.length).toBeLessThan(Math.max(...means));
    const busy = (await nodes.series('Utilisation', 'nodes', [to - 4, to])).flatMap(({ values }) => values);
    expect(Math.abs(total(busy) / busy.length - point.detail.measured.price.utilisation)).toBeLessThan(0.1);
  }

  const redundancy = open(prometheus, 'redundancy');
  expect(await redundancy.titlesWithoutData(whole)).toEqual([]);
  for (const board of [running, nodes, redundancy]) expect(await board.faults(whole)).toEqual([]);
  const curve = await redundancy.series('Latency against $axis', 'measured', whole);
  expect(Object.fromEntries(curve.map(({ labels, values }) => [labels.x, values[0]]))).toEqual({
    4: result.points[0].measured.all.mean,
    1.333: result.points[1].measured.all.mean,
  });
  const marked = await redundancy.series('Latency against $axis', 'optimum', whole);
  expect(marked.map(({ labels }) => labels.setting)).toEqual([`storage.k=${result.optimum.measured.set['storage.k']}`]);
});

test("load on a gateway shows over its band, and its nodes' own metrics and its health fill their dashboards", async () => {
  const scenario = scenarioOf({
    storage: { n: 3, k: 2, objects: 8 },
    reads: { ratePerSecond: 40, service: exponential(0.03) },
    run: { warmupSeconds: 0, durationSeconds: 4 },
  });
  const cluster = await startCluster(scenario);
  const servers = await Promise.all(cluster.nodes.map((node) => serveNodeMetrics(node, LOOPBACK)));
  onTestFinished(() => Promise.all(servers.map((server) => server.close())));
  const hostOf = ({ url }) => new URL(url).host;
  const prometheus = await startPrometheus(TOKEN, { gateway: [hostOf(cluster)], node: servers.map(hostOf) });
  const start = nowSeconds();
  const host = {
    nowSeconds,
    sleep: (seconds) => sleep(1000 * seconds),
    random: seededRandom(1),
    send: (op, object) => (op === 'read' ? cluster.request('GET', object) : cluster.request('PUT', object, 'bytes')),
  };
  await preload(servedWorkloadOf(scenario), host);
  await play(servedWorkloadOf(scenario), host, () => {});
  const range = [start, nowSeconds()];

  expect(await open(prometheus, 'running-test', { job: 'gateway' }).titlesWithoutData(range)).toEqual([
    'Sweep done: done',
    'Mean latency over the predicted band: simulated',
    'Generator lag: p99',
  ]);
  for (const job of ['gateway', 'node']) {
    expect(await open(prometheus, 'nodes', { job }).titlesWithoutData(range)).toEqual([]);
  }
  for (const name of ['running-test', 'nodes', 'health'])
    expect(await open(prometheus, name, { job: 'gateway' }).faults(range)).toEqual([]);

  await cluster.nodes[0].close();
  const health = open(prometheus, 'health');
  const shownNow = async (board, title, refId) =>
    (await board.series(title, refId, [nowSeconds(), nowSeconds()]))[0]?.values[0];
  await eventually(
    async () => (await shownNow(health, 'Objects at risk', 'degraded')) === 8,
    'every object to be degraded',
  );
  expect(await health.titlesWithoutData([start, nowSeconds()])).toEqual([]);
  expect([await shownNow(health, 'Can read', 'answer'), await shownNow(health, 'Can write', 'answer')]).toEqual([1, 0]);
  expect(await shownNow(open(prometheus, 'nodes', { job: 'gateway' }), 'Nodes up', 'up')).toBe(2);
});

test("the dashboard's percentiles are within one bucket of the truth, from 0.3 ms to 30 s", async () => {
  const metrics = new ClusterMetrics();
  const server = await serveMetrics(LOOPBACK, async () => {
    for (let i = 0; i < 1000; i++) {
      metrics.requests.ended('read', 'ok', 0.0003);
      metrics.requests.ended('write', 'ok', i < 980 ? 0.001 : 30);
    }
    return [await metrics.scrape()];
  });
  onTestFinished(() => server.close());
  const prometheus = await startPrometheus(TOKEN, { harness: new URL(server.url).host });
  const running = open(prometheus, 'running-test');
  for (const [refId, truth] of Object.entries({
    p50: { read: 0.0003, write: 0.001 },
    p95: { read: 0.0003, write: 0.001 },
    p99: { read: 0.0003, write: 30 },
  })) {
    const lines = await eventually(async () => {
      const found = await running.series('Percentiles', refId, [nowSeconds(), nowSeconds()]);
      return found.length === 2 && found;
    }, 'two scrapes');
    for (const { labels, values } of lines) expect(Math.abs(values[0] / truth[labels.op] - 1)).toBeLessThan(0.13);
  }
});
