import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { codesOf } from '../support/caveats.ts';
import { eventually, startKofn } from '../support/cli.ts';
import { requireTool } from '../support/require-tool.ts';
import {
  errorsIn,
  FAILURES,
  measurePoints,
  NO_ERRORS,
  phaseOf,
  runArguments,
  TIMEOUTS,
} from '../support/run-points.ts';

const PATIENT = { failureTimeout: '1m' };

test.each([
  ['a kill', { kind: 'kill' }, { store: 'disk' }, FAILURES],
  ['a cut-off', { kind: 'cut-off' }, {}, FAILURES],
  ['a pause within the failure timeout', { kind: 'pause' }, {}, NO_ERRORS],
  ['a pause beyond the failure timeout', { kind: 'pause' }, { failureTimeout: '500ms' }, FAILURES],
  ['a slow node', { kind: 'slow', factor: 1000 }, {}, NO_ERRORS],
])('%s has the errors of its twin, and the node then serves again', async (_name, fault, cluster, errors) => {
  const [point] = await measurePoints({
    cluster: { ...PATIENT, ...cluster },
    faults: [{ at: '300ms', for: '1.5s', node: 1, ...fault }],
    run: { duration: '5s' },
  });
  expect([point.twin, point.measured].map(errorsIn)).toEqual([errors, errors]);
  for (const source of ['simulated', 'measured']) {
    expect(point.detail[source].phases.map(({ name }) => name)).toEqual(['before', 'during', 'after']);
    expect(errorsIn(phaseOf(point, source, 'during'))).toEqual(errors);
    expect(phaseOf(point, source, 'after').all.count).toBeGreaterThan(0);
  }
});

test.each([
  ['a wiped node', { kind: 'kill', for: '100ms' }, 4],
  ['a corrupt piece', { kind: 'corrupt' }, 1],
])('%s is rebuilt, so that another node can then be lost', async (_name, fault, pieces) => {
  const [point] = await measurePoints({
    storage: { n: 3, k: 2, objects: 4, objectSize: '1KiB' },
    reads: { rate: '50/s', policy: 'round-robin', service: { distribution: 'constant', mean: '4ms' } },
    faults: [
      { at: '100ms', node: 0, ...fault },
      { at: '4s', kind: 'kill', node: 1 },
    ],
    run: { duration: '5s' },
  });
  expect([point.twin, point.measured].map(errorsIn)).toEqual([NO_ERRORS, NO_ERRORS]);
  // A read that was already under way can report a piece again just after its repair.
  for (const source of ['simulated', 'measured']) {
    expect(point.detail[source].repairedPieces).toBeGreaterThanOrEqual(pieces);
  }
  expect(codesOf(point)).not.toContain('repair-unfinished');
});

test('a run that ends before repair does says so', async () => {
  const [point] = await measurePoints({
    storage: { n: 3, k: 2, objects: 1000, objectSize: '1KiB' },
    faults: [{ at: '100ms', kind: 'kill', node: 0, for: '100ms' }],
    run: { duration: '3s' },
  });
  for (const source of ['simulated', 'measured']) {
    const { lostPieces, repairedPieces } = point.detail[source];
    expect(repairedPieces).toBeLessThan(lostPieces);
    expect(lostPieces).toBeGreaterThanOrEqual(1000);
    expect(point.caveats).toContainEqual(expect.objectContaining({ code: 'repair-unfinished', source }));
  }
});

test.each([
  [{ kind: 'cut-off' }, '1m', FAILURES],
  [{ kind: 'corrupt' }, '1m', FAILURES],
  [{ kind: 'pause' }, '300ms', TIMEOUTS],
  [{ kind: 'slow', factor: 1e6 }, '300ms', TIMEOUTS],
])('%j left in place has the errors of its twin, and spares the next point', async (fault, timeout, errors) => {
  const points = await measurePoints({
    cluster: PATIENT,
    sweep: [
      { faults: [[{ at: '200ms', node: 1, ...fault }]], 'run.timeout': [timeout] },
      { faults: [[]], 'run.timeout': ['1m'] },
    ],
  });
  for (const source of ['twin', 'measured']) {
    expect(points.map((point) => errorsIn(point[source]))).toEqual([errors, NO_ERRORS]);
  }
});

/** Zombies aside. */
function processes(isWanted) {
  const table = execFileSync(requireTool('ps'), ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' });
  return table
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/))
    .map(([pid, parent, state]) => ({ pid: Number(pid), parent: Number(parent), state: state[0] }))
    .filter((row) => row.state !== 'Z' && isWanted(row));
}

test('nothing outlives kill -9 of the harness, even a paused node', async () => {
  const faults = [{ at: '100ms', kind: 'pause', node: 0 }];
  const { child } = startKofn(runArguments({ faults, run: { duration: '1m' } }));
  const children = () => processes(({ parent }) => parent === child.pid);
  await eventually(() => children().some(({ state }) => state === 'T'), 'a paused node');
  const pids = children().map(({ pid }) => pid);
  child.kill('SIGKILL');
  expect(pids.length).toBeGreaterThanOrEqual(2);
  await eventually(() => processes(({ pid }) => pids.includes(pid)).length === 0, 'the nodes to exit');
});
