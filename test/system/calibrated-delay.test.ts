// A calibrated delay is part of the model, so a live run that emulates the model must play it.
import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { upgraded } from '../../harness/result/upgrade.ts';
import { needsMeasuringAgain } from '../../harness/studies/sweep/resume.ts';
import { codesOf } from '../support/caveats.ts';
import { runKofn, scratchFolder } from '../support/cli.ts';

const FILE = 'test/fixtures/answers/calibrated-delay.yaml';
async function runLive(...set) {
  const out = `${scratchFolder()}/out`;
  const settings = ['run.duration=2s', 'run.warmup=0', 'run.requests=2000', ...set].flatMap((each) => ['--set', each]);
  const { code } = await runKofn(['run', FILE, '--threads', '1', '--out', out, ...settings]);
  const rows = parse(readFileSync(`${out}/points/0/requests.csv`), { columns: true });
  /** A busy host delays many requests, but only a delay that is missed or played twice moves them all. */
  const leastGapOf = (op) =>
    Math.abs(Math.min(...rows.filter((row) => row.op === op).map((row) => row.latency_s - row.twin_latency_s)));
  return { code, leastGapOf, result: JSON.parse(readFileSync(`${out}/result.json`, 'utf8')) };
}

test('real nodes show it and miss the threshold, and a result without it is marked', async () => {
  const { code, leastGapOf, result } = await runLive();
  const [{ twin, detail }] = result.points;
  expect(code).toBe(99);
  expect(twin.read.mean).toBeGreaterThan(0.0699);
  // Half of one message's delay.
  expect(leastGapOf('read')).toBeLessThan(0.01);
  expect(needsMeasuringAgain(upgraded(result).points[0])).toBe(false);

  detail.measured.network.modelDelaySeconds = undefined;
  const [earlier] = upgraded(result).points;
  expect(codesOf(earlier)).toContain('delay-not-played');
  expect(needsMeasuringAgain(earlier)).toBe(true);
});

test('forwarded writes and cancelled reads take as long as in the twin, with two generators', async () => {
  const { leastGapOf } = await runLive(
    'cluster.networkDelay=100ms',
    'storage={n: 3, k: 2}',
    'writes={rate: 5/s, policy: primary-secondary, service: {distribution: constant, mean: 30ms}}',
    'run.generators=2',
  );
  for (const op of ['read', 'write']) expect(leastGapOf(op)).toBeLessThan(0.05);
});
