import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { codesOf, paramsOf } from '../support/caveats.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { bridgedNamespaces } from '../support/namespaces.ts';
import { certificateFor, MADE_UP, startS3Server } from '../support/s3-server.ts';

const SECRETS = new RegExp(Object.values(MADE_UP).join('|').replaceAll('+', '\\+'));

function start(server, experiment = {}, { command = ['run'], env = {}, via = [] } = {}) {
  const folder = scratchFolder();
  const file = experimentFile(folder, {
    s3: { bucket: 'one' },
    storage: { objects: 8, objectSize: '100KiB' },
    reads: { rate: '100/s' },
    run: { warmup: 0, duration: '1s', requests: 20_000 },
    ...experiment,
  });
  const out = join(folder, 'out');
  const words = [...command, file, '--on', 's3', '--json', '--out', out];
  return { ...startKofn(words, { env: { ...server.env, ...env }, via }), out };
}

async function measure(...given: Parameters<typeof start>) {
  const { ended, out } = start(...given);
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  const result = JSON.parse(stdout);
  return { result, point: result.points[0], out, stderr };
}

/** Acts on the requests of the load itself, which follow the HEADs that open the connections. */
function underLoad(act) {
  let count = -1;
  return (request) => {
    if (request.method === 'HEAD') count = 0;
    else if (count >= 0 && request.method !== 'DELETE') return act(count++, request);
  };
}

test('a bucket, a rate and a size are enough, and kofn leaves the bucket as it was', async () => {
  const server = await startS3Server({ ignoresPrefix: true });
  server.objects.set('one/theirs', [{ id: '1', body: Buffer.from('x') }]);
  const out = join(scratchFolder(), 'out');
  const words = 'run --bucket one --rate 100 --size 4KiB --set run.duration=1s --set run.warmup=0 --out'.split(' ');
  const { code, stdout, stderr } = await runKofn([...words, out], { env: server.env });
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/measured mean latency of the bucket is/);
  expect(stdout).not.toMatch(/storage|single copy|memory/);
  expect([...server.objects.keys()]).toEqual(['one/theirs']);
  expect(new Set(server.requests.filter(({ key }) => key).map(({ key }) => key.split('/')[0])).size).toBe(1);
  expect(server.requests.some(({ bytes }) => bytes === 4096)).toBe(true);
  const files = readdirSync(out, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect([stdout, stderr, ...files.map((file) => readFileSync(join(file.parentPath, file.name)))].join()).not.toMatch(
    SECRETS,
  );
  expect((await runKofn(['compare', out, out])).code).toBe(0);
});

describe.each(['HTTP', 'TLS'])('over %s', (protocol) => {
  const serve = (options) => startS3Server({ ...options, tls: protocol === 'TLS' && certificateFor() });

  test('every failure is counted by its cause, and none is tried again', async () => {
    const faults = ['SlowDown', 'reset', 'cut', 'cut-unsized', 'silence'];
    const server = await serve({
      behave: underLoad((count) => (count < 50 && count % 2 ? faults[count % 5] : undefined)),
    });
    // A failure that comes after the timeout counts as a timeout, so it must outlast any stall of this host.
    const { point } = await measure(server, { run: { warmup: 0, duration: '1.5s', timeout: '10s' } });
    const { outside, verifiedReads } = point.detail.measured;
    expect(outside.failures).toEqual({ '503 SlowDown': 5, 'connection reset': 5, 'body cut off': 10 });
    expect(point.measured.read).toMatchObject({ failed: 20, timedOut: 5, count: verifiedReads });
    expect(point.scores.measured).toBeUndefined();
    expect(server.objects.size).toBe(0);
  });

  test('a slow server gets the whole load at once, on connections opened beforehand', async () => {
    const connectionCounts = new Set();
    const load = underLoad(() => connectionCounts.add(server.state.connections));
    const server = await serve({
      behave: async (request) => {
        load(request);
        if (request.method === 'GET') await sleep(500);
      },
    });
    // Small objects, since a server that falls behind with their bytes rightly makes the point unstable.
    const storage = { objects: 8, objectSize: '1KiB' };
    const { point } = await measure(server, {
      storage,
      reads: { rate: '300/s' },
      run: { warmup: '600ms', duration: '1s' },
    });
    expect(point.stable, point.warnings.join(' ')).toBe(true);
    expect(server.state.mostAtOnce).toBeGreaterThan(120);
    expect(connectionCounts.size).toBe(1);
    expect(point.detail.measured.outside.newConnections).toBe(0);
    expect(point.measured.read.p50).toBeGreaterThan(0.499);
  });
});

test('a read lasts until its last byte', async () => {
  const { point } = await measure(await startS3Server({ behave: underLoad(() => 'slow-body') }));
  expect(point.measured.read.p50).toBeGreaterThan(0.099);
});

test('one wrong bit voids the run', async () => {
  const server = await startS3Server({ behave: underLoad((count) => (count === 20 ? 'corrupt' : undefined)) });
  expect(await start(server).ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/did not return what was written/),
  });
  expect(server.objects.size).toBe(0);
});

test('reads that overlap writes are right, old versions are told of, and all versions are removed', async () => {
  const mixed = { storage: { objects: 2 }, writes: { rate: '50/s' } };
  const server = await startS3Server({ isVersioned: true, behave: underLoad((count) => sleep((count * 7) % 30)) });
  const { point } = await measure(server, mixed);
  expect(point.measured.write.count).toBeGreaterThan(30);
  expect(point.detail.measured).toMatchObject({ verifiedReads: point.measured.read.sent, outside: { staleReads: 0 } });
  server.state.behave = underLoad((count, { method }) => (count > 50 && method === 'GET' ? 'stale' : undefined));
  const [stale] = paramsOf((await measure(server, mixed)).point, 'stale-reads');
  expect(stale.reads).toBeGreaterThanOrEqual(10);
  expect(server.objects.size).toBe(0);
});

test("a trace's sizes are the objects' sizes", async () => {
  const file = join(scratchFolder(), 'trace.csv');
  writeFileSync(file, 'time_s,op,key,size\n0,read,a,1000\n0.1,write,b,300000\n0.2,read,b,300000\n');
  const server = await startS3Server();
  const experiment = { storage: {}, reads: {}, writes: {}, run: {}, trace: { file, sizes: 'scale' } };
  expect((await measure(server, experiment)).point.measured.all).toMatchObject({ sent: 3, count: 3 });
  const written = server.requests.filter(({ method }) => method === 'PUT').map(({ bytes }) => bytes);
  expect(written.sort((a, b) => a - b)).toEqual([4, 1000, 300_000, 300_000]);
});

test.each([
  ['access key', {}, { AWS_ACCESS_KEY_ID: 'OTHER' }, /does not know the access key from the environment/],
  ['secret key', {}, { AWS_SECRET_ACCESS_KEY: 'other' }, /secret key from the environment is wrong/],
  ['region', { region: 'north' }, { AWS_REGION: 'south' }, /region is north, not south/],
  ['bucket', { buckets: [] }, {}, /no bucket one/],
  ['clock', { clockAheadMs: 3_600_000 }, {}, /clock is 60 minutes behind/],
  ['authority', { names: 'IP:127.0.0.1' }, { AWS_CA_BUNDLE: '' }, /certificate is not trusted/],
  ['certificate', { names: 'DNS:localhost' }, {}, /certificate is not for 127.0.0.1/],
  ['request', { behave: () => 'NewKindOfError' }, {}, /400 NewKindOfError. The server says: … …/],
])('a wrong %s is named', async (_, options: Record<string, unknown>, env, message) => {
  const server = await startS3Server({ ...options, tls: options.names && certificateFor(String(options.names)) });
  const { code, stderr } = await start(server, {}, { env }).ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(SECRETS);
  expect(stderr).not.toMatch(/may have left/);
  expect(server.requests.length).toBeLessThanOrEqual(1);
});

test('a key that may not remove objects stores no more than one', async () => {
  const server = await startS3Server({ behave: ({ method }) => (method === 'DELETE' ? 'AccessDenied' : undefined) });
  const { code, stderr } = await start(server).ended;
  expect([code, server.objects.size]).toEqual([1, 1]);
  expect(stderr).toMatch(/may have left objects.*kofn clean s3:\/\/one\/kofn-/s);
});

test.each(['storing', 'loading'])('Ctrl-C while %s leaves nothing, though writes are out', async (stage) => {
  let isWriting = false;
  const hold = async (_, { method, key }) => {
    if (method !== 'PUT' || key.endsWith('probe')) return;
    isWriting = true;
    await sleep(400);
  };
  const server = await startS3Server({ behave: stage === 'loading' ? underLoad(hold) : (request) => hold(0, request) });
  const { child, ended } = start(server, {
    storage: { objects: 40 },
    writes: { rate: '50/s' },
    run: { duration: '20s' },
  });
  await eventually(() => isWriting, 'a write');
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  await sleep(500);
  expect(server.objects.size).toBe(0);
});

test.each([false, true])('after a kill the printed command removes the rest; versioned: %s', async (isVersioned) => {
  const server = await startS3Server({ isVersioned });
  server.objects.set('one/theirs', [{ id: '1', body: Buffer.from('x') }]);
  const { child, ended, said } = start(server, { run: { duration: '20s' } });
  const [, command] = await said(/with: kofn (clean .*)\n.*objects are stored/s);
  child.kill('SIGKILL');
  await ended;
  expect(server.objects.size).toBe(9);
  for (const other of ['s3://one/', 's3://one/theirs', 's3://one/kofn-/'])
    expect((await runKofn(['clean', other], { env: server.env })).code).toBe(2);
  const words = command.split('\n')[0].split(' ');
  expect((await runKofn(words, { env: server.env })).stderr).toMatch(/Removed 8 objects/);
  expect([...server.objects.keys()]).toEqual(['one/theirs']);
});

test('beyond loopback, nothing is sent without --yes', async () => {
  // The address is the namespace's own, where nothing listens: only an attempt to connect can be refused.
  const [{ address, via }] = bridgedNamespaces(1, onTestFinished);
  const nobody = { env: { ...(await startS3Server()).env, AWS_ENDPOINT_URL: `http://${address}:9000` } };
  const asked = await start(nobody, {}, { via }).ended;
  expect([asked.code, asked.stderr]).toEqual([2, expect.stringMatching(/up to \d+ GET requests, .* MiB.*Add --yes/s)]);
  const agreed = await start(nobody, {}, { via, command: ['run', '--yes'] }).ended;
  expect([agreed.code, agreed.stderr]).toEqual([1, expect.stringMatching(/GET requests.*connection refused/s)]);
});

describe('over buckets', () => {
  const serve = () =>
    startS3Server({
      buckets: ['quick', 'slow'],
      behave: ({ method, bucket }) => (method === 'GET' ? sleep(bucket === 'slow' ? 150 : 50) : undefined),
    });
  const SWEEP = { sweep: { 's3.bucket': ['slow', 'quick'] }, reads: { rate: '40/s' } };
  const MODEL = {
    storage: { n: 1, k: 1, objects: 8 },
    cluster: { concurrency: 100 },
    reads: { rate: '40/s', service: { distribution: 'constant', mean: '50ms' } },
  };

  test('a sweep is ranked, held to thresholds and exported, and its model is judged', async () => {
    const run = start(
      await serve(),
      { ...SWEEP, ...MODEL, thresholds: 'read.p47.5 < 140ms' },
      { command: ['run', '--metrics-port', '0', '--watch', '0'] },
    );
    const [, url] = await run.said(/Metrics at (\S+)/);
    const page = await eventually(async () => {
      const text = await (await fetch(url)).text();
      return (
        /kofn_requests_total\{op="read",outcome="ok"\} [1-9].*kofn_point_latency_seconds.*quick/s.test(text) && text
      );
    }, 'the metrics');
    for (let scrape = 0; scrape < 3; scrape++) await fetch(url).catch(() => {});
    expect(page).not.toMatch(SECRETS);
    const { code, stdout } = await run.ended;
    const { points, optimum, thresholds } = JSON.parse(stdout);
    expect([code, thresholds.map(({ passed }) => passed)]).toEqual([99, [false, true]]);
    expect(optimum.measured.set).toEqual({ 's3.bucket': 'quick' });
    expect(points[0]).not.toHaveProperty('twin');
    expect(points[0].modelGap.read.mean.model).toBeCloseTo(0.05, 6);
    expect(points[0].modelGap.read['p47.5'].model).toBeCloseTo(0.05, 6);
    expect(points[0].modelGap.read.mean.ci95[1]).toBeLessThan(0.5);
    expect(codesOf(points[0])).toContain('model-gap');
    expect(readFileSync(join(run.out, 'report.html'), 'utf8')).toMatch(/The model against the system/);
  });

  test('a bucket is measured although its model is unstable', async () => {
    const { point } = await measure(await serve(), { ...MODEL, cluster: {}, s3: { bucket: 'quick' } });
    expect(point).toMatchObject({ stable: true, measured: { read: { failed: 0 } } });
    expect(codesOf(point)).toContain('model-alone-unstable');
  });

  test('optimize --live names the quicker one, though the model favours the other', async () => {
    const server = await serve();
    const sweep = [
      { 's3.bucket': 'slow', 'reads.service.mean': '10ms' },
      { 's3.bucket': 'quick', 'reads.service.mean': '200ms', 'cluster.concurrency': 100 },
    ];
    const { result } = await measure(
      server,
      { ...MODEL, sweep, constraints: { latency: 'read.mean < 150ms' } },
      { command: ['optimize', '--live', '--budget', '15s'] },
    );
    expect(result.decision.findings[0]).toMatchObject({ source: 'measured', winner: { 's3.bucket': 'quick' } });
    expect(result.decision.findings[0].frontier[0]).toMatchObject({
      set: { 's3.bucket': 'quick' },
      source: 'measured',
    });
    expect(server.objects.size).toBe(0);
  });
});

test('calibrate writes an experiment that simulates what the server does', async () => {
  const server = await startS3Server({
    buckets: ['whole', 'quarters'],
    behave: ({ method, bucket }) => (method === 'GET' ? sleep(bucket === 'whole' ? 300 : 150) : undefined),
  });
  const experiment = {
    storage: { n: 4, objects: 8 },
    cluster: { concurrency: 100 },
    reads: { rate: '25/s', policy: 'random' },
    run: { warmup: 0, duration: '3s', requests: 5000 },
    sweep: [
      { 's3.bucket': 'whole', 'storage.k': 1 },
      { 's3.bucket': 'quarters', 'storage.k': 4 },
    ],
  };
  const { code, stdout, stderr } = await start(server, experiment, { command: ['calibrate'] }).ended;
  expect([code, server.objects.size], stderr).toEqual([0, 0]);
  const { file, runs } = JSON.parse(stdout);
  expect(runs.map(({ isFitted }) => isFitted)).toEqual([true, true, false, false]);
  const words = ['simulate', file, '--json', '--out', join(scratchFolder(), 'out'), '--set', 'sweep={storage.k: [2]}'];
  const [{ simulated, calibration }] = JSON.parse((await runKofn([...words, '--set', 's3=null'])).stdout).points;
  // The server takes 100 ms + 200 ms / k, and this host adds a little.
  expect(simulated.read.mean).toBeGreaterThan(0.18);
  expect(simulated.read.mean).toBeLessThan(runs[0].mean.model - 0.08);
  expect(calibration.meanError).toBeGreaterThan(0);
});

test('objects that outlive their removal are reported', async () => {
  const server = await startS3Server({ behave: ({ method }) => method === 'DELETE' && 'keep' });
  const { code, stderr } = await start(server).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining('The server still has')]);
});

test('a request that gets no answer holds up the warm-up only until run.timeout', async () => {
  let heads = 0;
  const server = await startS3Server({ behave: ({ method }) => method === 'HEAD' && heads++ === 0 && 'silence' });
  const startedMs = Date.now();
  await measure(server, { run: { warmup: 0, duration: '1s', timeout: '1s' } });
  // Untimed requests are otherwise waited for a minute.
  expect(Date.now() - startedMs).toBeLessThan(60_000);
});

test('a run is not resumed on another endpoint, nor made on own nodes in the name of a bucket', async () => {
  const [first, second] = [await startS3Server(), await startS3Server()];
  const { out } = await measure(first);
  const resumed = await runKofn(['run', '--resume', out], { env: second.env });
  expect(resumed).toMatchObject({ code: 2, stderr: expect.stringContaining(`measured ${first.endpoint}`) });
  expect(second.requests).toEqual([]);
  const own = await runKofn([
    'run',
    experimentFile(scratchFolder(), {
      s3: { bucket: 'one' },
      storage: { n: 1, k: 1 },
      reads: { rate: '1/s', service: { mean: '1ms' } },
    }),
  ]);
  expect(own).toMatchObject({ code: 2, stderr: expect.stringContaining('Add --on s3') });
});
