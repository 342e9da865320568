import { expect, test } from 'vitest';
import { liveDelaySecondsOf } from '../../../core/scenario-facts.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { leadingRealRange } from '../../../harness/output/report/model-error.ts';
import { sweepInThread } from '../../support/in-thread.ts';

const FILE = 'test/fixtures/answers/calibrated-delay.yaml';
const MEAN = [{ op: 'read', statistic: 'mean', weight: 1 }];
/** M/D/1 at a load of 0.15, and 20 ms each way. */
const TRUE_SECONDS = 0.03 + (0.15 * 0.03) / (2 * 0.85) + 0.04;

test('the estimate, the range for the real system and the threshold hold the delay', async () => {
  const { points, thresholds } = await sweepInThread(FILE, [], 'local');
  expect(points[0].estimate.read.mean).toBeCloseTo(TRUE_SECONDS, 3);
  const [low, high] = leadingRealRange(points[0], MEAN);
  expect([low < TRUE_SECONDS, TRUE_SECONDS < high]).toEqual([true, true]);
  expect(thresholds).toMatchObject([{ passed: false }]);
  expect(thresholds[0].unsettled).toBeUndefined();
});

test('the live ranking holds it too', async () => {
  const { optimum } = await sweepInThread(FILE, ['sweep={cluster.networkDelay: [20ms, 1ms]}'], 'local');
  expect(optimum.measured).toEqual({ set: { 'cluster.networkDelay': '1ms' }, tiedWith: [] });
});

test('a real store, and a model that is not calibrated, have only their real network', async () => {
  const [{ scenario }] = (await loadExperiment(FILE)).points;
  const [real] = (await loadExperiment(FILE, { set: ['reads.service={distribution: none}'] })).points;
  expect([scenario, { ...scenario, calibration: undefined }, real.scenario].map(liveDelaySecondsOf)).toEqual([
    0.02, 0, 0,
  ]);
});
