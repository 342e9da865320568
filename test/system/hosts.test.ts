import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { bridgedNamespaces, redisIn } from '../support/namespaces.ts';

const env = { KOFN_TOKEN: randomBytes(16).toString('hex') };
const EXPERIMENT = {
  storage: { n: 3, k: 2, objects: 8 },
  reads: { rate: '30/s', service: { mean: '20ms' } },
  writes: { rate: '10/s', policy: 'primary-secondary', service: { mean: '20ms' } },
  run: { warmup: '0.5s', duration: '2s', timeout: '30s', requests: 5000 },
};

/** Node options that put a process's wall clock off by this much. Monotonic clocks differ anyway. */
function skewedBy(ms) {
  const code = `const Real = Date; globalThis.Date = class extends Real {
    constructor(...given) { super(...(given.length ? given : [Date.now()])); }
    static now() { return Real.now() + ${ms}; } };`;
  return `--import=data:text/javascript,${encodeURIComponent(code)}`;
}

function startNodes(namespaces, flagsOf = (_address) => []) {
  return Promise.all(
    namespaces.map(async ({ via, address }, index) => {
      const node = startKofn(['node', '--host', '0.0.0.0', ...flagsOf(address)], {
        via,
        env: { ...env, NODE_OPTIONS: skewedBy((index - 1) * 86_400_000) },
      });
      await node.said(/Node listening/);
      return node;
    }),
  );
}

function runFrom({ via }, flags, more = {}) {
  const cwd = scratchFolder();
  const args = ['run', experimentFile(cwd, EXPERIMENT), '--on', 'hosts', '--json', ...flags];
  return runKofn(args, { via, cwd, env: { ...env, ...more } });
}

function expectFullRun({ code, stdout, stderr }) {
  expect(code, stderr).toBe(0);
  const { environment, points } = JSON.parse(stdout);
  const [{ measured, twin, detail }] = points;
  expect(environment.on).toBe('hosts');
  for (const op of ['read', 'write']) {
    expect(measured[op]).toMatchObject({ failed: 0, timedOut: 0, count: twin[op].count });
    expect(measured[op].count).toBeGreaterThan(5);
    // A day's skew would leave a part of the latency far outside the timeout.
    for (const seconds of Object.values(detail.measured.breakdown[op])) expect(Math.abs(seconds)).toBeLessThan(30);
  }
  expect(detail.measured.verifiedReads).toBe(measured.read.count);
}

test('nodes in other network namespaces, with clocks a day apart, serve a run by list', async () => {
  const [hub, ...others] = bridgedNamespaces(4, onTestFinished);
  await startNodes(others);
  expectFullRun(await runFrom(hub, ['--hosts', others.map(({ address }) => `${address}:7070`).join()]));
});

test('a run finds them through Redis, and a dead one drops out', async () => {
  const [hub, ...others] = bridgedNamespaces(4, onTestFinished);
  const { url, ask } = await redisIn(hub, onTestFinished);
  const redis = ['--redis', url];
  const nodes = await startNodes(others, (address) => [...redis, '--advertise', address]);
  expectFullRun(await runFrom(hub, redis));

  const stranger = await runFrom(hub, redis, { KOFN_TOKEN: 'another' });
  expect(stranger.code).toBe(2);
  expect(stranger.stderr).toContain('3 more with another token');

  // The node whose clock is a day ahead.
  nodes[2].child.kill('SIGKILL');
  await eventually(() => ask('dbsize') === '2', 'the entry to expire');
  const short = await runFrom(hub, redis);
  expect(short.code).toBe(2);
  expect(short.stderr).toMatch(/needs 3 hosts\. Redis at \S+ lists 2 hosts to use\. Start more/);
});
