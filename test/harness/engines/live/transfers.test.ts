import { expect, test } from 'vitest';
import { emptyLog, logArrival, logEnd } from '../../../../harness/engines/live/request-log.ts';
import { loopCaveats, throughputOf, withTransfers } from '../../../../harness/engines/live/transfers.ts';
import { scenarioOf } from '../../../support/scenario.ts';

const times = (length, of) => Array.from({ length }, (_, i) => of(i));

/** The figures of reads of 4,096 bytes that were due and ended at these times, in 10 counted seconds. */
function figuresOf(reads, warmupSeconds, rows) {
  const scenario = scenarioOf({ reads, writes: {}, run: { warmupSeconds, durationSeconds: 10 } });
  const log = emptyLog();
  rows.forEach(([dueSeconds, endedSeconds], index) => {
    logArrival(log.read, index);
    const request = { index, key: 0, dueSeconds, sizeFactor: 1, offsetBytes: -1 };
    logEnd(log.read, { request, outcome: 'ok', endedSeconds });
  });
  const summaries = { read: { count: rows.length, failed: 0, timedOut: 0 } };
  return {
    objectsPerSecond: Number((withTransfers(summaries, scenario, log).read.bytesPerSecond / 4096).toFixed(6)),
    throughput: throughputOf(scenario, summaries, log),
    codes: loopCaveats(scenario, log).map(({ code }) => code),
  };
}

test('one straggler does not lower the bytes a second, and a backlog does', () => {
  const openLoop = (endOf) =>
    figuresOf(
      {},
      0,
      times(200, (i) => [i / 20, endOf(i)]),
    ).objectsPerSecond;
  expect(Math.abs(openLoop((i) => i / 20 + (i === 120 ? 25 : 0.1)) - 20)).toBeLessThan(0.25);
  expect(openLoop((i) => (i + 1) / 5)).toBe(5);
});

test('clients that the warm-up still holds add nothing, and are named', () => {
  expect(
    figuresOf(
      { clients: 4 },
      2,
      times(80, (i) => [2 + i / 8, 2 + (i + 1) / 8]),
    ),
  ).toEqual({
    objectsPerSecond: 8,
    throughput: { read: 8 },
    codes: ['clients-held'],
  });
});

test('a loop without a warm-up gets through no more than its one node serves', () => {
  const rows = times(16 + 79, (i) => [Math.max(0, i - 15) / 8, (i + 1) / 8]);
  const { objectsPerSecond, throughput, codes } = figuresOf({ clients: 16 }, 0, rows);
  expect([objectsPerSecond, Number(throughput.read.toFixed(6)), codes]).toEqual([7.9, 7.9, ['few-rounds']]);
});
