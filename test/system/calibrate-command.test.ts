import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { experimentFile, runKofn, scratchFolder } from '../support/cli.ts';

const service = { distribution: 'none' };
const experiment = {
  storage: { n: 2, k: 1, objects: 4, objectSize: '16KiB' },
  cluster: { store: 'disk', processes: 1 },
  reads: { rate: '20/s', service },
  writes: { rate: '20/s', service },
  run: { warmup: '0s', duration: '2s', requests: 2000 },
};

/** A write flushes its file and then its folder, and a read flushes nothing. A timer of 2 ms may fire after 1. */
const env = { NODE_OPTIONS: `--import=${pathToFileURL('test/support/slow-flush.mjs')}` };
const LEAST_WRITE_SECONDS = 0.002;

/** A stall of the host spoils one run, which moves no median. */
const medianOf = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

test('the disk store is calibrated into a file that predict, simulate and run take', async () => {
  const cwd = scratchFolder();
  const source = experimentFile(cwd, experiment);
  const { code, stdout, stderr } = await runKofn(['calibrate', source, '--json', '--data', 'pieces'], { cwd, env });
  expect(code, stderr).toBe(0);
  const { file, experiment: written, sizes, checks, meanError, networkDelaySeconds } = JSON.parse(stdout);
  expect(file).toBe(join(cwd, 'experiment-calibrated.yaml'));
  for (const op of ['read', 'write']) {
    expect(sizes.filter((size) => size.op === op).map(({ pieceBytes }) => pieceBytes)).toEqual(
      [16384, 8192, 4096].flatMap((bytes) => [bytes, bytes, bytes]),
    );
  }
  expect(sizes.every(({ tasks, measured }) => tasks > 10 && measured.mean > 0)).toBe(true);
  expect(checks.filter(({ set }) => set === null).map(({ pieceBytes }) => pieceBytes)).toEqual([5462, 5462]);
  const typical = (rows, op, figureOf) => medianOf(rows.filter((row) => row.op === op).map(figureOf));
  // Both the measurement and the model must find the flushes, and put them in the writes alone.
  for (const side of ['measured', 'modelled']) {
    const [read, write] = ['read', 'write'].map((op) => typical(sizes, op, (row) => row[side].p50));
    expect(write - read, side).toBeGreaterThan(LEAST_WRITE_SECONDS);
  }
  // The fresh runs are predicted, and not just covered by a wide error.
  const miss = typical(checks, 'write', ({ measured, modelled }) => Math.abs(Math.log(modelled.p50 / measured.p50)));
  expect(Math.exp(miss)).toBeLessThan(3);
  // Checks of about 40 requests of each kind.
  expect(['p50', 'p90']).toContain(written.calibration.tailCheckedTo);
  expect(written.calibration.meanError).toBe(Math.ceil(100 * meanError) / 100);
  expect(networkDelaySeconds).toBeGreaterThan(0);
  expect(readFileSync(file, 'utf8')).toMatch(/^# The disk store, calibrated[\s\S]*page cache/);
  expect(readdirSync(join(cwd, 'pieces'))).toEqual([]);

  const slowly = ['--set', 'reads.rate=1/s', '--set', 'writes.rate=1/s'];
  const [predicted, simulated, refused] = await Promise.all([
    runKofn(['predict', file, '--json', ...slowly, '--set', 'writes=null'], { cwd }),
    runKofn(['simulate', file, '--json', ...slowly], { cwd }),
    runKofn(['calibrate', source, '--out', file], { cwd }),
  ]);
  expect(JSON.parse(predicted.stdout).points[0].capacity.load).toBeGreaterThan(0);
  expect(JSON.parse(simulated.stdout).points[0].simulated.write.mean).toBeGreaterThan(
    LEAST_WRITE_SECONDS + 4 * networkDelaySeconds,
  );
  const emulated = await runKofn(['run', file, '--json'], { cwd });
  expect(JSON.parse(emulated.stdout).points[0].twin.all.failed, emulated.stderr).toBe(0);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('never overwritten') });
});
