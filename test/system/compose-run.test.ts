import { execSync } from 'node:child_process';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { docker, lines, queryAt, requireEngine, thingsOf, unpackedPackage, volumes } from '../support/docker.ts';

const FORK_JOIN = {
  storage: { n: 4, k: 2 },
  reads: { rate: '20/s', policy: 'fork-join', service: { distribution: 'exponential', mean: '100ms' } },
  run: { warmup: '1s', duration: '8s', requests: 20_000 },
};

const nothing = { containers: [], networks: [], images: [], volumes: [] };
beforeAll(async () => {
  await requireEngine();
  nothing.volumes = await volumes();
});

async function startRun(experiment, { flags = [], ...options } = {}) {
  const cwd = scratchFolder();
  const args = ['run', experimentFile(cwd, experiment), '--on', 'compose', '--json', ...flags];
  const run = startKofn(args, { cwd, ...options });
  const [, project] = await run.said(/Compose project (\S+)\n/);
  return { ...run, project };
}

async function resultOf(run) {
  const { code, stdout, stderr } = await run.ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('an installed package runs (4,2) fork-join in containers with no failed request, and keeps monitoring up', async () => {
  const run = await startRun(
    { ...FORK_JOIN, name: '$(id) "$HOME": \'x\'' },
    {
      script: join(unpackedPackage(scratchFolder()), 'dist', 'cli.js'),
      flags: ['--keep-monitoring'],
      env: { KOFN_GRAFANA_IMAGE: 'none', KOFN_TOKEN: 'a token for other things' },
    },
  );
  const [, stop] = await run.said(/To stop monitoring: (.*)\n/);
  onTestFinished(() => void execSync(`${stop} || true`, { stdio: 'ignore' }));
  const { environment, points } = await resultOf(run);
  const { read } = points[0].measured;
  expect(environment.on).toBe('compose');
  expect(read).toMatchObject({ failed: 0, timedOut: 0, count: points[0].twin.read.count });
  expect(read.count).toBeGreaterThan(100);
  expect(points[0].detail.measured.verifiedReads).toBe(read.count);

  const [, url] = await run.said(/Prometheus is at (\S+)/);
  const [counted] = await queryAt(url, 'sum(max_over_time(kofn_request_duration_seconds_count{job="harness"}[10m]))');
  expect(Number(counted.value[1])).toBe(read.count);
  expect(await queryAt(url, 'max_over_time(up{job="node"}[10m]) == 1')).toHaveLength(4);
  expect((await thingsOf(run.project)).containers).toEqual([`${run.project}-prometheus`]);
  execSync(stop);
  expect(await thingsOf(run.project)).toEqual(nothing);
});

test("every kind of fault is the engine's own operation, and the nodes serve again afterwards", async () => {
  const since = await docker(['info', '--format={{.SystemTime}}']);
  const run = await startRun({
    storage: { n: 5, k: 2, objects: 8 },
    cluster: { store: 'disk' },
    reads: { rate: '20/s', service: { mean: '20ms' } },
    writes: { rate: '5/s', service: { mean: '20ms' } },
    faults: [
      { at: '1s', kind: 'kill', node: 1, for: '1s' },
      { at: '1s', kind: 'pause', node: 2, for: '1s' },
      { at: '1s', kind: 'cut-off', node: 3, for: '1s' },
      { at: '1s', kind: 'slow', node: 4, for: '1s', factor: 5 },
      { at: '0.5s', kind: 'corrupt', node: 4 },
    ],
    run: { warmup: '0.5s', duration: '14s', requests: 5000 },
  });
  const [{ measured, detail }] = (await resultOf(run)).points;
  expect(measured.read).toMatchObject({ failed: 0, timedOut: 0 });
  expect(detail.measured.verifiedReads).toBe(measured.read.count);
  // A write needs all five nodes, and its primary reaches the others by their names in the network.
  expect(measured.write.failed).toBeGreaterThan(0);
  expect(detail.measured.phases.find(({ name }) => name === 'after').write.count).toBeGreaterThan(0);

  const until = await docker(['info', '--format={{.SystemTime}}']);
  const events = lines(await docker(['events', `--since=${since}`, `--until=${until}`, '--format={{json .}}'])).map(
    (line) => JSON.parse(line),
  );
  const actionsOn = (node) => {
    const { ID } = events.find(({ Actor }) => Actor.Attributes.name === `${run.project}-node-${node}`).Actor;
    const own = events.filter(({ Actor }) => Actor.ID === ID || Actor.Attributes.container === ID);
    return own.map(({ Action }) => Action).filter((action) => /^(start|die|pause|unpause|connect)$/.test(action));
  };
  expect(actionsOn(0)).toEqual(['connect', 'start', 'die']);
  expect(actionsOn(1)).toEqual(['connect', 'start', 'die', 'connect', 'start', 'die']);
  expect(actionsOn(2)).toEqual(['connect', 'start', 'pause', 'unpause', 'die']);
  expect(actionsOn(3)).toEqual(['connect', 'start', 'connect', 'die']);
  expect(await thingsOf(run.project)).toEqual(nothing);
});

test('a sweep adds containers as it needs them, on the Redis store, and rebuilds one that is lost', async () => {
  const run = await startRun({
    storage: { k: 1, objects: 4 },
    cluster: { store: 'redis' },
    reads: { rate: '20/s', service: { distribution: 'none' } },
    writes: { rate: '20/s', service: { distribution: 'none' } },
    run: { warmup: '0.2s', duration: '1s' },
    sweep: [
      { 'storage.n': 1 },
      { 'storage.n': 2 },
      {
        'storage.n': 2,
        'writes.quorum': 1,
        'cluster.recovery.onto': 'spare',
        faults: [{ at: '0.5s', kind: 'lose', node: 0 }],
      },
    ],
  });
  const { points } = await resultOf(run);
  expect(points.slice(0, 2).map(({ measured }) => [measured.all.count > 0, measured.all.failed])).toEqual([
    [true, 0],
    [true, 0],
  ]);
  const { measured, recovery, detail } = points[2];
  expect(recovery.measured).toMatchObject({ lostObjects: 0, missingPieces: 0 });
  expect(recovery.measured.bytesWritten).toBeGreaterThan(0);
  expect(detail.measured.verifiedReads).toBe(measured.read.count);
  expect(await thingsOf(run.project)).toEqual(nothing);
});

const PAUSED_FOR_LONG = {
  ...FORK_JOIN,
  storage: { n: 2, k: 1 },
  reads: { rate: '5/s', service: { mean: '10ms' } },
  faults: [{ at: '0s', kind: 'pause', node: 1 }],
  run: { warmup: '0s', duration: '120s', requests: 5000 },
};

const whenAny = (project, ...filters) =>
  eventually(() => docker(['ps', '--all', '--quiet', `--filter=name=${project}`, ...filters]), 'a container');

test.each([
  ['while containers start', []],
  ['while a container is paused', ['--filter=status=paused']],
])('Ctrl-C %s leaves nothing', async (_, filters) => {
  const run = await startRun(PAUSED_FOR_LONG, { detached: true });
  await whenAny(run.project, ...filters);
  // As a terminal does it: to the whole process group.
  process.kill(-run.child.pid, 'SIGINT');
  expect((await run.ended).code).toBe(130);
  expect(await thingsOf(run.project)).toEqual(nothing);
});

test('kill -9 of the harness leaves nothing', async () => {
  const run = await startRun(PAUSED_FOR_LONG, { detached: true });
  await whenAny(run.project, '--filter=status=paused');
  process.kill(-run.child.pid, 'SIGKILL');
  await eventually(async () => isDeepStrictEqual(await thingsOf(run.project), nothing), 'the project to go');
  expect((await run.ended).stderr).not.toContain('left behind');
});

test("a failed start gives Compose's reason, and leaves nothing", async () => {
  const run = await startRun(PAUSED_FOR_LONG, { env: { KOFN_REDIS_IMAGE: 'Not/An/Image' } });
  const { code, stderr } = await run.ended;
  expect(code).toBe(1);
  expect(stderr).toMatch(/compose up` failed: [\s\S]*reference format/);
  expect(await thingsOf(run.project)).toEqual(nothing);
});

test('without an engine, a run says so and points to --on local', async () => {
  const cwd = scratchFolder();
  const env = { DOCKER_HOST: `unix://${join(cwd, 'absent.sock')}` };
  const { code, stderr } = await runKofn(['run', experimentFile(cwd, FORK_JOIN), '--on', 'compose'], { cwd, env });
  expect(code).toBe(1);
  expect(stderr).toMatch(/^kofn: Containers need a running Docker engine[\s\S]*--on local/);
});
