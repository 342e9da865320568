import { expect, test } from 'vitest';
import { planned } from '../../core/run-plan.ts';
import { OPERATIONS } from '../../core/scenario.ts';
import { runWindowOf } from '../../core/workload/run-window.ts';
import { modelGapsOf, withFixedArrivals, withOutsideObjects } from '../../harness/engines/live/long-run/replay.ts';
import type { Measured } from '../../harness/engines/live/measure-scenario.ts';
import { emptyLog, logArrival, logEnd } from '../../harness/engines/live/request-log.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { simulationOf } from '../../harness/engines/simulator/simulated-faults.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { findTemplate } from '../../harness/input/experiment/templates.ts';
import { calibrateOutside } from '../../harness/studies/calibrate/outside/calibrate-outside.ts';
import { calibratedKeysOf } from '../../harness/studies/calibrate/outside/calibrated-keys.ts';
import { planOutside } from '../../harness/studies/calibrate/outside/plan.ts';

const load = (...set: string[]) => loadExperiment(findTemplate('ceph').path, { set });
const scenarioOf = ({ points }, bucket) => points.find(({ set }) => set['s3.bucket'] === bucket).scenario;

/** A run of the outside system `truth` on the virtual clock: the planned arrivals, with draws that kofn cannot know. */
function logOf(check, truth) {
  const log = emptyLog();
  const timed = (op) => check[op] && { ...truth[op], ratePerSecond: check[op].ratePerSecond };
  const system = { ...check, cluster: truth.cluster, reads: timed('reads'), writes: timed('writes') };
  const { warmupSeconds, durationSeconds } = check.run;
  const isCounted = ({ dueSeconds }) => dueSeconds >= warmupSeconds && dueSeconds < warmupSeconds + durationSeconds;
  const simulation = simulationOf(planned(withFixedArrivals(withOutsideObjects(system)), { draws: ['round', 7] }), {
    arrived: (request) => isCounted(request) && logArrival(log[request.op], request.index),
    finished(request) {
      const ended = { request, outcome: request.outcome, endedSeconds: simulation.nowSeconds };
      if (isCounted(request)) logEnd(log[request.op], { ...ended, beganSeconds: 0, isVerified: true });
    },
  });
  simulation.loadToSeconds = runWindowOf(check).loadToSeconds;
  simulation.run();
  return log;
}

async function calibrate(described: string[], truth) {
  const measure = async (check) => {
    const log = logOf(check, scenarioOf(truth, check.s3.bucket));
    const sent = log.read.rows + log.write.rows;
    return { kind: 'outside', stable: true, log, summaries: { all: { sent, count: sent } }, caveats: [] } as Measured;
  };
  const plan = planOutside(
    await load('reads.service={distribution: none}', 'writes.service={distribution: none}', ...described),
  );
  return calibrateOutside(plan, { runner: { measure }, observers: [], signal: new AbortController().signal });
}

const LIGHT = ['reads.rate=1.2/s', 'run.duration=300s'];

test.each([
  ['exponential', '{mean: 400ms}', '5ms', '1.2/s', '3.75/s'],
  ['constant', '{distribution: constant, mean: 300ms, setup: 40ms}', '20ms', '1.2/s', '3.9/s'],
  ['lognormal', '{distribution: lognormal, mean: 300ms, sigma: 0.5}', '50ms', '1.6/s', '5/s'],
  ['seeking', '{setup: {mean: 80ms}, bandwidth: 320KiB/s}', '2ms', '1.2/s', '4.2/s'],
])(
  'from light runs on %s devices, half load is predicted within the stated error',
  async (_, service, delay, light, half) => {
    const times = [`reads.service=${service}`, `cluster.networkDelay=${delay}`];
    const calibration = await calibrate([...LIGHT, `reads.rate=${light}`], await load(...times));
    const { meanError, doubt } = calibration.error;
    expect(doubt).toBeNull();
    expect(calibration.runs.filter(({ isFitted }) => isFitted).map(({ bucket }) => bucket)).toEqual([
      'rep-3',
      'ec-4-2',
    ]);
    expect(meanError).toBeLessThan(0.4);
    const loaded = [`reads.rate=${half}`, 'run.requests=50000'];
    const [truth, model] = [await load(...times, ...loaded), await load(...calibratedKeysOf(calibration), ...loaded)];
    for (const bucket of ['ec-2-2', 'ec-2-2-fast', 'ec-4-2-fast']) {
      const [real, predicted] = [truth, model].map(
        (each) => Object(simulateScenario(scenarioOf(each, bucket))).summaries.all.mean,
      );
      expect(Math.abs(Math.log(predicted / real))).toBeLessThan(Math.log(1 + meanError));
    }
  },
);

test('writes get times of their own', async () => {
  const mix = [
    'writes.rate=0.5/s',
    'sweep=[{s3.bucket: a, storage.n: 3, storage.k: 1}, {s3.bucket: b, storage.n: 4, storage.k: 2}]',
  ];
  const truth = await load(...mix, 'writes.service.mean=200ms', 'writes.commitDelay=150ms');
  const { times } = await calibrate([...LIGHT, ...mix], truth);
  const [read, write] = OPERATIONS.map((op) => Object(times[op].service.distribution).meanSeconds);
  // Four standard errors, from 720 reads and 300 writes that each vary by less than their mean.
  expect(Math.abs(read / 0.4 - 1)).toBeLessThan(4 / Math.sqrt(720));
  expect(Math.abs(write / 0.2 - 1)).toBeLessThan(4 / Math.sqrt(300));
  // The commit shifts every write alike, so it is known at least as well as their mean.
  expect(Math.abs(times.write.commitSeconds - 0.15)).toBeLessThan((4 * 0.2) / Math.sqrt(300));
});

test('on a mix with ranges, the time of a piece is told from that of its bytes, and the mix is kept', async () => {
  const mix = [
    'sweep=[{s3.bucket: a, storage.n: 1, storage.k: 1}]',
    'storage.sizes=[{size: 64KiB, share: 59.9%}, {size: 16MiB, share: 40%}, {size: 17MiB, share: 0.1%}]',
    'reads.range={size: 1MiB, share: 50%}',
    'cluster.nodes=1',
    'reads.rate=4/s',
    'run.duration=93s',
  ];
  const truth = await load(
    ...mix,
    'reads.service={setup: {distribution: shifted-exponential, mean: 30ms, shift: 22ms}, bandwidth: 64MiB/s}',
    'cluster.networkDelay=2ms',
  );
  const calibration = await calibrate(mix, truth);
  const checked = calibration.runs.filter(({ isFitted, size }) => !isFitted && size);
  expect(checked.map(({ size }) => size.bytes / 1024)).toEqual([64, 16_384, 1024]);
  expect(calibration.warnings).toContainEqual(expect.stringContaining('does not cover 17 MiB reads'));
  expect(calibration.error.doubt).toBeNull();
  const model = await load(...mix, ...calibratedKeysOf(calibration));
  expect(model.file.storage.sizes).toEqual(truth.file.storage.sizes);
  const { service, frontSeconds } = calibration.times.read;
  const setupSeconds = service.setupLaw.meanSeconds;
  // Four standard errors: of 220 small reads whose setup varies by 8 ms, and of 75 large ones, each 256 times 64 KiB.
  expect(Math.abs(setupSeconds + frontSeconds - 0.034)).toBeLessThan((4 * 0.008) / Math.sqrt(220));
  expect(Math.abs(service.distribution.meanSeconds - 1 / 1024)).toBeLessThan((4 * 0.008) / Math.sqrt(75) / 256);
  // Only the queue tells a fixed setup from time in front, so this is looser.
  expect(setupSeconds).toBeGreaterThan(0.02);
});

test('a bucket that does not work as described casts a doubt', async () => {
  const { error } = await calibrate([...LIGHT, 'reads.awaitPrimary=false'], await load());
  expect(error.doubt).toMatch(/missed the reads of ec-2-.-fast by −/);
});

test("a right model's gap covers no error 19 times in 20, and a model a third too fast is found out", async () => {
  const base = scenarioOf(await load('run.duration=100s'), 'ec-2-2');
  const slower = scenarioOf(await load('reads.service.mean=540ms'), 'ec-2-2');
  const coverageUnder = (truth, runs) =>
    Array.from({ length: runs }, (_, run) => {
      const scenario = planned(base, { draws: ['outsideCalibration', run] });
      const [low, high] = modelGapsOf([{ scenario, log: logOf(scenario, truth) }]).read.mean.ci95;
      return low < 1 && high > 1;
    }).filter(Boolean).length;
  // 95% of 40, less three standard errors.
  expect(coverageUnder(base, 40)).toBeGreaterThanOrEqual(34);
  expect(coverageUnder(slower, 5)).toBe(0);
});
