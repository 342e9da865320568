import { expect, test } from 'vitest';
import { RandomStream } from '../../../core/random.ts';
import { ExactSample } from '../../../harness/engines/statistics/latency-sample.ts';
import { Recording } from '../../../harness/engines/statistics/recording.ts';
import { BATCHES } from '../../../harness/result/intervals.ts';
import { verdictOn } from '../../../harness/result/judge.ts';
import { parseLatencyBound } from '../../../harness/result/objective.ts';
import { scenarioOf } from '../../support/scenario.ts';

/** M/M/1 at half load by Lindley's recursion. Its latency is exponential with a mean of 1 s, so its p99 is ln 100 s. */
function queueRecording(seed, requests) {
  const stream = new RandomStream(seed, 'test');
  const recording = new Recording(scenarioOf({ reads: {} }), () => new ExactSample());
  let latency = -Math.log(stream.uniform(0, 2));
  for (let i = 0; i < requests; i++) {
    latency = Math.max(0, latency + Math.log(stream.uniform(i, 0))) - 0.5 * Math.log(stream.uniform(i, 1));
    recording.add('read', 'ok', latency, Math.floor((i * BATCHES) / requests));
  }
  return recording;
}

const verdictOf = (seed, requests, bound) =>
  verdictOn(
    {
      point: { measured: queueRecording(seed, requests).summaries(), scores: {}, caveats: [] },
      source: 'measured',
      tail: 0.025,
      isSearch: true,
    },
    parseLatencyBound(bound),
  );

test.each([300, 3000])('at the true p99, %i requests rarely give either verdict', (requests) => {
  const verdicts = Array.from({ length: 200 }, (_, seed) => verdictOf(seed, requests, `read.p99 < ${Math.log(100)}s`));
  // 5 of 200 are allowed on each side, with a standard error of 2.2.
  for (const wrong of ['met', 'missed']) expect(verdicts.filter((each) => each === wrong).length).toBeLessThan(12);
});

test('a gross miss shows in few requests, but a pass at p99 needs many', () => {
  expect(verdictOf(1, 300, 'read.p99 < 500ms')).toBe('missed');
  expect(verdictOf(1, 300, 'read.p99 < 100s')).toBe('unsettled');
  expect(verdictOf(1, 10_000, 'read.p99 < 100s')).toBe('met');
});
