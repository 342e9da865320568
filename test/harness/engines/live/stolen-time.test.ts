import { expect, test } from 'vitest';
import { stolenTimeCaveats, watchStolenTime } from '../../../../harness/engines/live/host-noise.ts';

const shareBetween = (...readings) => watchStolenTime(() => readings.shift())();

test('stolen time is a share of the time that was wanted, not of idle time', () => {
  const share = shareBetween('cpu  10 0 10 500 7 0 0 5 0 0\ncpu0 1', 'cpu  60 0 30 9000 9 2 3 30 0 0\ncpu0 1');
  expect(share).toBe(0.25);
  expect(stolenTimeCaveats(share)).toMatchObject([{ code: 'stolen-time', params: { share: 0.25 } }]);
});

test('a system without the counters, or a run too short for them, gives no figure and no warning', () => {
  expect(shareBetween('', '')).toBeNull();
  expect(shareBetween('cpu  0 0 0 0 0 0 0 0', 'cpu  1 0 0 9 0 0 0 1')).toBeNull();
  expect([null, 0.01].flatMap(stolenTimeCaveats)).toEqual([]);
});
