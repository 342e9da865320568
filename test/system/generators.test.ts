import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runLive } from '../../harness/engines/live/live-run.ts';
import { S3Session } from '../../harness/engines/live/outside/s3-session.ts';
import { startThreads } from '../../harness/engines/live/team/threads.ts';
import { loadExperiment, run } from '../../harness/index.ts';
import { loadExperiment as loadPoints } from '../../harness/input/experiment/load.ts';
import { Switchboard } from '../../harness/studies/workers/lines.ts';
import { seal, unseal } from '../../services/access.ts';
import { NodeServer } from '../../services/node/node-server.ts';
import { codesOf } from '../support/caveats.ts';
import { eventually, experimentFile, scratchFolder, startKofn } from '../support/cli.ts';
import { bridgedNamespaces, redisIn } from '../support/namespaces.ts';
import { startRedis } from '../support/redis.ts';
import { MADE_UP, startS3Server } from '../support/s3-server.ts';

const KOFN_TOKEN = randomBytes(16).toString('hex');
const ON_NODES = {
  storage: { n: 3, k: 2, objects: 8, objectSize: '4KiB' },
  reads: { rate: '60/s', service: { mean: '4ms' } },
  writes: { rate: '30/s', service: { mean: '4ms' } },
  run: { warmup: '0.1s', duration: '0.8s', timeout: '60s', requests: 2000 },
};
const ON_S3 = {
  s3: { bucket: 'one' },
  storage: { objects: 6, objectSize: '4KiB' },
  reads: { rate: '80/s' },
  writes: { rate: '40/s' },
  run: { warmup: 0, duration: '0.5s', timeout: '60s' },
};
const ENDLESS = ['--set', 'run.duration=200s', '--metrics-port', '0'];

function startRun(experiment, flags, options) {
  const folder = scratchFolder();
  const out = join(folder, 'out');
  return { ...startKofn(['run', experimentFile(folder, experiment), '--json', '--out', out, ...flags], options), out };
}

/** For each point, the op, key and due time of every request. */
function requestsIn(out) {
  const files = readdirSync(out, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('requests.csv'));
  const rowsIn = (name) => readFileSync(join(out, name), 'utf8').trim().split('\n').slice(1);
  return files.sort().map((name) => rowsIn(name).map((row) => row.split(',', 3).join()));
}

async function resultOf({ ended, out }) {
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  return { points: JSON.parse(stdout).points, requests: requestsIn(out) };
}

function expectShared({ measured, detail }, count) {
  const { generators, verifiedReads } = detail.measured;
  expect(measured.all).toMatchObject({ failed: 0, timedOut: 0 });
  expect(verifiedReads).toBe(measured.read.count);
  expect(new Set(generators.map(({ name }) => name)).size).toBe(count);
  expect(generators.reduce((sum, { requests }) => sum + requests, 0)).toBe(measured.all.count);
  for (const { requests, cpu } of generators) expect([requests > 0, cpu >= 0 && cpu !== null]).toEqual([true, true]);
}

async function expectVoid({ ended, out }, reason) {
  const { code, stdout, stderr } = await ended;
  expect([code, stdout], stderr).toEqual([1, '']);
  expect(stderr).toMatch(new RegExp(`The point is void, because of the generator "[^"]+": .*${reason}`));
  expect(JSON.parse(readFileSync(join(out, 'result.json'), 'utf8')).points).toEqual([]);
  return stderr;
}

/** Until the command's metrics show its generators' requests. Scraping goes on, since a command waits for it to end. */
async function untilLoaded({ said }, via = []) {
  const [, url] = await said(/Metrics at (\S+)/);
  const script = join(scratchFolder(), 'scrape.mjs');
  writeFileSync(
    script,
    `for (;; await new Promise((resolve) => setTimeout(resolve, 100))) {
      const reply = await fetch('${url}', { headers: { authorization: 'Bearer ${KOFN_TOKEN}' } });
      if (/^kofn_generator_lag_seconds_count [1-9]/m.test(await reply.text())) console.error('Loaded.');
    }`,
  );
  await startKofn([], { script, via }).said(/^Loaded/m);
}

async function startWorker(url, options) {
  const worker = startKofn(['worker', '--redis', url, '--threads', '1'], options);
  await worker.said(/takes points/);
  return worker;
}

test('workers in separate network namespaces send what one generator would, and one that dies voids the point', async () => {
  const [hub, ...others] = bridgedNamespaces(3, onTestFinished);
  const env = { KOFN_TOKEN };
  const here = { via: hub.via, env };
  const node = startKofn(['node', '--host', '0.0.0.0'], here);
  const [{ url, ask }] = await Promise.all([redisIn(hub, onTestFinished), node.said(/Node listening/)]);
  const onHosts = ['--on', 'hosts', '--hosts', `${hub.address}:7070`, '--set', 'cluster.processes=1'];
  const shared = [...onHosts, '--queue', url, '--generators', '2'];

  // Each command would hold one of the two workers for ever, if both could gather at once.
  const unemulated = ['reads', 'writes'].flatMap((section) => ['--set', `${section}.service={distribution: none}`]);
  const runs = [shared, shared, onHosts].map((flags) => startRun(ON_NODES, [...flags, ...unemulated], here));
  const survivor = await startWorker(url, { via: others[0].via, env });
  await Promise.all(runs.slice(0, 2).map(({ said }) => said(/needs 2 workers, and \S+ has 1 worker\. Waiting/)));
  const victim = await startWorker(url, { via: others[1].via, env });
  const [first, second, alone] = await Promise.all(runs.map(resultOf));
  expect(alone.requests[0].length).toBeGreaterThan(50);
  for (const { points, requests } of [first, second]) {
    expect(requests).toEqual(alone.requests);
    expectShared(points[0], 2);
    expect(points[0].detail.measured.price.tasksPerRequest).toBe(3);
    expect(points[0].detail.measured.queueAtLeast).toEqual([]);
  }

  const doomed = startRun(ON_NODES, [...shared, ...ENDLESS], here);
  await untilLoaded(doomed, hub.via);
  victim.child.kill('SIGKILL');
  await expectVoid(doomed, 'it died');
  await eventually(() => /generate-\w+ finished\n$/.test(survivor.output.stderr), 'the other to stop');
  expect(ask('keys', 'kofn:queue:answer:[^s]*')).toBe('');
});

test('threads share a point on local nodes that stall and fail', async () => {
  const cluster = { processes: 2, repair: false, stalls: { every: '0.3s', for: '10ms' } };
  const file = { ...ON_NODES, writes: null, cluster, faults: [{ kind: 'kill', node: 1, at: '0.4s' }] };
  const [point] = (await run(await loadExperiment(file, { set: ['run.generators=2'] }))).points;
  expectShared(point, 2);
  expect(point.spoilt).toBeUndefined();
  expect(point.twin.read.count).toBe(point.measured.read.count);
  expect(point.detail.measured.phases.map(({ name }) => name)).toEqual(['before', 'during']);
});

const sharedScenario = async (file) => (await loadPoints(file, { set: ['run.generators=2'] })).points[0].scenario;

/** Real generators. `meddle` sees each call to the second before that does. */
const recruiting = (keys, meddle) => async (scenario) => {
  const crew = await startThreads(2, scenario, keys);
  const { send } = crew.channels[1];
  crew.channels[1].send = async (call) => {
    await meddle(call, crew);
    send(call);
  };
  return crew;
};

async function oneHost() {
  const node = await NodeServer.start({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => node.close());
  const { address } = node;
  return { address, defaultHostCount: () => 1, hosts: async () => [{ address, peerAddress: address }] };
}

test("a generator that finds another node at the command's address voids the point", async () => {
  const [own, other] = [await oneHost(), await oneHost()];
  const recruit = recruiting({}, ({ name, argument }) => {
    if (name !== 'warm') return;
    const elsewhere = (value) => JSON.parse(JSON.stringify(value).replaceAll(own.address, other.address));
    const sealedPlan = seal(elsewhere(unseal(argument.site.sealedPlan, undefined)), undefined);
    argument.site = { ...elsewhere(argument.site), sealedPlan };
  });
  // Writes succeed on any node, so nothing else would show it.
  await expect(runLive(await sharedScenario({ ...ON_NODES, reads: null }), own, { recruit })).rejects.toThrow(
    `"thread 2": the node that it reaches at ${other.address} lacks`,
  );
});

test('a leader that is held up past the end of the counted time says that the work is not of that time', async () => {
  const holdUp = vi
    .fn()
    .mockImplementationOnce(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200));
  const run = await runLive(await sharedScenario(ON_NODES), await oneHost(), { onEnded: holdUp });
  expect(codesOf(run)).toContain('leader-held-up');
});

test('a generator that is lost before it has told what it wrote to S3 voids the point', async () => {
  const server = await startS3Server();
  const session = new S3Session(() => {}, server.env);
  const recruit = recruiting({ env: server.env }, ({ name }, crew) => name === 'leave' && crew.close());
  await expect(session.measure(await sharedScenario(ON_S3), { recruit })).rejects.toThrow('what it had written');
  expect([await session.close(), server.objects.size]).toEqual([false, 0]);
});

test('threads on S3 hand versions on from point to point, find a wrong byte, and leave nothing', async () => {
  const behave = ({ method, key }) => (method === 'GET' && key.endsWith('/3-4096B') ? 'corrupt' : undefined);
  const [server, liar] = await Promise.all([startS3Server({ isVersioned: true }), startS3Server({ behave })]);
  const misled = startRun(ON_S3, ['--on', 's3', '--generators', '2', '--set', 'run.duration=200s'], liar);
  const { points, requests } = await resultOf(startRun(ON_S3, ['--on', 's3', '--generators', '2,1,3'], server));
  expect(requests[1].length).toBeGreaterThan(30);
  expect(requests).toEqual([requests[1], requests[1], requests[1]]);
  expectShared(points[0], 2);
  expectShared(points[2], 3);
  expect(points.map(({ detail }) => detail.measured.outside.staleReads)).toEqual([0, 0, 0]);
  expect(server.objects.size).toBe(0);

  await expectVoid(misled, 'what was written');
  expect(liar.objects.size).toBe(0);
});

test('workers load S3 with keys of their own, and stop with their command', async () => {
  const [server, elsewhere, redis] = await Promise.all([startS3Server(), startS3Server(), startRedis()]);
  onTestFinished(redis.stop);
  const [heard, client] = [[], new Redis(redis.url)];
  const monitor = (await client.monitor()).on('monitor', (_time, words) => heard.push(words.join()));
  onTestFinished(() => [client, monitor].forEach((each) => void each.disconnect()));
  const queued = ['--on', 's3', '--queue', redis.url, '--generators', '2'];
  const endless = [...queued, ...ENDLESS];
  const [sound, astray] = [server, elsewhere].map((at) => startRun(ON_S3, queued, at));
  const workers = await Promise.all([0, 1].map(() => startWorker(redis.url, server)));

  expectShared((await resultOf(sound)).points[0], 2);
  expect(server.objects.size).toBe(0);
  expect(heard.join()).toContain(server.endpoint);
  for (const secret of Object.values(MADE_UP)) expect(heard.join()).not.toContain(secret);

  await expectVoid(astray, 'only the endpoint in its own AWS_ENDPOINT_URL');
  expect(elsewhere.objects.size).toBe(0);

  const killed = startRun(ON_S3, endless, server);
  await untilLoaded(killed);
  killed.child.kill('SIGKILL');
  await Promise.all(workers.map(({ said }) => said(/dropped, because of its command: it died/)));

  const bereft = startRun(ON_S3, endless, server);
  await untilLoaded(bereft);
  workers[0].child.kill('SIGKILL');
  const [, prefix] = /may have left objects\. A lost generator.*\n.*s3:\/\/(\S+)/.exec(
    await expectVoid(bereft, 'it died'),
  );
  expect(server.requests.some(({ bucket, key }) => `${bucket}/${key}`.startsWith(prefix))).toBe(true);
  expect([...server.objects.keys()].filter((path) => path.startsWith(prefix))).toEqual([]);
});

test('a line through Redis keeps long and short messages in order, and is lost with one of them', async () => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const redis = new Redis(server.url);
  onTestFinished(() => redis.disconnect());
  const [caller, called] = ['caller', 'called'].map((name) => new Switchboard(redis, name));
  onTestFinished(async () => void (await Promise.all([caller, called].map((each) => each.close('done')))));
  const [heard, lines] = [[], []];
  called.onCall = (line) => lines.push(Object.assign(line, { onMessage: (message) => heard.push(message.length) }));
  await Promise.all([caller.listen(), called.listen()]);
  const line = caller.call(called.own);
  for (const length of [1, 5_000_000, 2]) line.send(new Float64Array(length));
  await eventually(() => heard.length === 3, 'the messages');
  expect(heard).toEqual([1, 5_000_000, 2]);
  expect(await redis.keys('*')).toEqual([]);
  redis.client('KILL', 'TYPE', 'pubsub');
  line.send(new Float64Array(3));
  await eventually(async () => line.lost.aborted && (await redis.pubsub('CHANNELS')).length === 2, 'the loss');
  await line.close('done');
  expect(await eventually(() => lines[0].lost.reason, 'the other end')).toMatch(/was lost|lost Redis/);
  expect(heard).toHaveLength(3);
});
