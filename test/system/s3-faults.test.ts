import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { codesOf, paramsOf } from '../support/caveats.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { startS3Server } from '../support/s3-server.ts';

const LOSS = { at: '0.5s', kind: 'lose', node: 7 };
const TIMES = { service: { mean: '4ms' } };
const DESCRIBED = {
  storage: { k: 2, m: 1, placement: 'shuffled', objects: 40, objectSize: '4KiB' },
  cluster: { nodes: 8, hosts: 4 },
  reads: { rate: '40/s', ...TIMES },
};

/** The commands run in a folder of their own. MOCK in a flag stands for the server's address. */
async function start(experiment, flags = [], command = ['run']) {
  const [server, folder] = [await startS3Server(), scratchFolder()];
  const file = experimentFile(folder, {
    s3: { bucket: 'one' },
    storage: { objects: 300, objectSize: '1KiB' },
    reads: { rate: '40/s' },
    run: { warmup: 0, duration: '1s', requests: 5000 },
    faults: [LOSS],
    ...experiment,
  });
  const options = { env: { ...server.env, KOFN_FAULT_RACK: 'stale' }, cwd: folder };
  const own = flags.map((flag) => flag.replace('MOCK', new URL(server.endpoint).host));
  const kofn = startKofn([...command, file, '--on', 's3', '--json', '--out', 'out', ...own], options);
  const read = (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : '');
  const finished = async () => {
    const { code, stdout, stderr } = await kofn.ended;
    expect(code, stderr).toBe(0);
    expect(server.objects.size).toBe(0);
    return { point: JSON.parse(stdout).points[0], stderr };
  };
  const stored = () => server.requests.filter(({ method, bytes }) => method === 'PUT' && bytes >= 1024).length;
  return { ...kofn, server, folder, options, read, finished, stored };
}

/** An orphan that has ended may not have been reaped yet. */
const isRunning = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

test('a rebuild of a system that is not described lasts from the end of `after` until the command says so', async () => {
  const run = await start({ cluster: { recovery: { after: '1s' } } }, [
    ...['--fault-command', 'echo noise; sleep 1.5; echo lost >> log'],
    ...['--recovered-command', 'echo noise; echo polled >> log; test $(grep -c polled log) = 3'],
  ]);
  const { point } = await run.finished();
  expect(run.read('log')).toBe('lost\npolled\npolled\npolled\n');
  const { measured, simulated } = point.recovery;
  expect(simulated).toBeUndefined();
  expect(measured.seconds).toBeGreaterThan(2.5);
  expect(measured.seconds).toBeLessThan(12);
  expect(measured.bytesWritten).toBeNull();
  // The load went on meanwhile, well past run.duration.
  expect(measured.read.count / measured.seconds).toBeGreaterThan(25);
  expect(measured.degraded.read.count).toBeGreaterThan(20);
  expect(point.detail.measured.verifiedReads).toBe(point.measured.read.sent);
  expect(run.stored()).toBe(300);
  const files = readdirSync(join(run.folder, 'out'), { recursive: true, withFileTypes: true });
  for (const file of files.filter((entry) => entry.isFile()))
    expect(readFileSync(join(file.parentPath, file.name), 'utf8')).not.toContain('echo noise');
});

test('each fault of the file is given to the command once at each edge, and the model stands beside the rebuild', async () => {
  const faults = [
    { at: '0.1s', kind: 'slow', node: 0, for: '0.2s', factor: 3 },
    { at: 0, kind: 'lose', host: 2 },
  ];
  const run = await start({ ...DESCRIBED, storage: { ...DESCRIBED.storage, failureDomain: 'host' }, faults }, [
    ...['--fault-command', 'echo $(env | sed -n s/^KOFN_FAULT_//p | sort) >> log'],
    ...['--recovered-command', 'true'],
  ]);
  const { point, stderr } = await run.finished();
  expect(run.read('log').trim().split('\n').sort()).toEqual([
    'AFTER=0 AT=0 BUCKET=one EDGE=begin HOST=2 KIND=lose NODES=4 5',
    'AT=0.1 BUCKET=one EDGE=begin FACTOR=3 FOR=0.2 KIND=slow NODE=0 NODES=0',
    'AT=0.1 BUCKET=one EDGE=end FACTOR=3 FOR=0.2 KIND=slow NODE=0 NODES=0',
  ]);
  expect(point.recovery.simulated.seconds).toBeGreaterThan(0);
  expect(point.recovery.measured.seconds).toBeGreaterThan(0);
  expect(stderr).toMatch(/succeeded the first time/);
});

test('storage.data is what the store holds already, and only stand-ins are stored', async () => {
  const storage = { k: 2, m: 1, placement: 'shuffled', placementGroups: 8, data: '1GB', objectSize: '4KiB' };
  const run = await start({ ...DESCRIBED, storage }, ['--fault-command', 'true', '--recovered-command', 'true']);
  const { point } = await run.finished();
  expect(run.stored()).toBe(64 * 8);
  expect(point.recovery.simulated.bytesWritten).toBeGreaterThan(1e7);
});

test('without commands or a terminal, the user is told when to act and the rebuild gets no length', async () => {
  const { point, stderr } = await (await start({})).finished();
  expect(stderr).toMatch(/in 500 ms: lose node 7.*Now lose node 7/s);
  expect(point.recovery.measured.seconds).toBeNull();
  expect(paramsOf(point, 'rebuild-unfinished')).toEqual([{ seconds: 1 }]);
  expect(point.measured.read.sent).toBeLessThan(40 * 6);
});

test.each([
  ['described', DESCRIBED],
  ['not described, from two generators', { run: { warmup: 0, duration: '1s', generators: 2 } }],
])('a fault that outlasts the run is ended with it, on a system that is %s', async (_, experiment) => {
  const faults = [{ at: '0.2s', kind: 'pause', node: 1, for: '1h' }];
  const run = await start({ ...experiment, faults }, ['--fault-command', 'echo $KOFN_FAULT_EDGE >> log']);
  const { point } = await run.finished();
  expect(run.read('log')).toBe('begin\nend\n');
  expect(point.recovery).toBeUndefined();
  expect(point.measured.read.count).toBeGreaterThan(0);
  expect(codesOf(point)).not.toContain('rebuild-unfinished');
});

test.each([
  [['--fault-command', 'echo no such disk >&2; exit 3'], /no such disk.*void.*lose fault at node 7.*exited with 3/s],
  [['--fault-command', 'sleep 2; exit 4'], /void.*exited with 4/],
  [['--recovered-command', './absent'], /void: --recovered-command exited with 127.*absent/],
  [['--recovered-command', 'test -e once && exit 126; touch once; false'], /exited with 126/],
])('%j voids the run, and the bucket is cleaned', async (flags, message) => {
  const run = await start({}, flags);
  const { code, stdout, stderr } = await run.ended;
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(message);
  expect(run.server.objects.size).toBe(0);
});

test.each(['--fault-command', '--recovered-command'])(
  'Ctrl-C ends all that %s started, ends the faults that last, and cleans the bucket',
  async (flag) => {
    const hang = 'trap "" TERM; sleep 100 & echo $! > pid; wait';
    const lose = flag === '--fault-command' ? hang : 'true';
    const run = await start({ faults: [LOSS, { at: 0, kind: 'pause', node: 1, for: '1h' }] }, [
      ...['--fault-command', `if [ $KOFN_FAULT_KIND = lose ]; then ${lose}; else echo $KOFN_FAULT_EDGE >> log; fi`],
      ...['--recovered-command', hang],
    ]);
    const pid = await eventually(() => run.read('log') && Number(run.read('pid')), 'the commands');
    run.child.kill('SIGINT');
    const { code, stderr } = await run.ended;
    expect(code).toBe(130);
    await eventually(() => !isRunning(pid), 'the command to end', 10_000);
    expect(run.read('log')).toBe('begin\nend\n');
    expect(run.server.objects.size).toBe(0);
    expect(stderr).toMatch(/--resume out --fault-command CMD --recovered-command CMD/);
  },
);

test('a resumed run has no command unless it is given again, and a killed one stops polling', async () => {
  const run = await start({}, [
    '--fault-command',
    'echo lost >> log',
    '--recovered-command',
    'echo $PPID >> polls; false',
  ]);
  const poller = await eventually(
    () => run.read('polls').split('\n').at(-2) !== `${run.child.pid}` && Number(run.read('polls').split('\n')[1]),
    'the second poll',
  );
  run.child.kill('SIGKILL');
  await run.ended;
  await eventually(() => !isRunning(poller), 'the polling to end', 10_000);
  const { code, stderr } = await runKofn(['run', '--resume', 'out'], run.options);
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Now lose node 7/);
  expect(run.read('log')).toBe('lost\n');
});

const PAUSE = { faults: [{ at: 0, kind: 'pause', node: 0 }] };
test.each([
  [{ faults: undefined }, ['--fault-command', 'true'], ['run'], /--fault-command needs faults/],
  [{ s3: undefined, ...DESCRIBED }, ['--on', 'local', '--fault-command', 'true'], ['run'], /needs --on s3/],
  [{}, ['--recovered-command', ' '], ['run'], /is empty/],
  [PAUSE, ['--recovered-command', 'true'], ['run'], /needs a rebuild/],
  [{ faults: [{ ...LOSS, command: 'true' }] }, [], ['run'], /faults.0.command/],
  [{}, ['--generators', '2'], ['run'], /one generator/],
  [{}, ['--queue', 'redis://MOCK'], ['run'], /does not go with --queue/],
  [PAUSE, [], ['optimize', '--live'], /takes no faults/],
  [{ ...DESCRIBED, ...PAUSE }, [], ['calibrate'], /takes no faults/],
])('%j with %j is refused by %j before anything is sent', async (experiment, flags, command, message) => {
  const run = await start(experiment, flags, command);
  const { code, stderr } = await run.ended;
  expect(stderr).toMatch(message);
  expect([code, run.server.requests.length]).toEqual([2, 0]);
});

test('at a terminal, Enter ends the rebuild, but not before it is due', async () => {
  const [server, folder] = [await startS3Server(), scratchFolder()];
  const file = experimentFile(folder, {
    s3: { bucket: 'one' },
    reads: { rate: '20/s' },
    run: { warmup: 0, duration: '1s' },
    faults: [{ ...LOSS, at: '3s' }],
  });
  // `script` gives it a terminal.
  writeFileSync(join(folder, 'in-terminal'), 'exec script -qec "$*" /dev/null >&2');
  const options = { env: server.env, cwd: folder, via: ['sh', 'in-terminal'] };
  const { child, said, ended } = startKofn(['run', file, '--on', 's3', '--out', 'out'], options);
  child.stdin.write('\n');
  await said(/Press Enter/);
  await sleep(1500);
  child.stdin.write('\n');
  const { code, stderr } = await ended;
  expect(code, stderr).toBe(0);
  const [point] = JSON.parse(readFileSync(join(folder, 'out', 'result.json'), 'utf8')).points;
  expect(point.recovery.measured.seconds).toBeGreaterThan(1.4);
});
