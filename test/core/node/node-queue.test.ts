import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { NodeQueue } from '../../../core/node/node-queue.ts';

const taskOf = (name, op, remainingSeconds, taskClass = 'usual') => ({
  name,
  op,
  taskClass,
  remainingSeconds,
  servedSeconds: 0,
  isQueued: false,
  ahead: null,
  behind: null,
});

/** Plays steps of [time, action], and gives the time at which each task ended. */
function transcript(discipline, steps) {
  const queue = new NodeQueue({ concurrency: 1, ...discipline });
  const ends = {};
  let lastSeconds = 0;
  const runTo = (seconds) => {
    while (queue.endSeconds <= seconds && queue.inService !== null && Number.isFinite(queue.endSeconds)) {
      expect(queue.endSeconds).toBeGreaterThanOrEqual(lastSeconds);
      lastSeconds = queue.endSeconds;
      ends[queue.finish(lastSeconds).name] = lastSeconds;
    }
  };
  for (const [seconds, act] of steps) {
    runTo(seconds);
    lastSeconds = seconds;
    act(queue, seconds);
  }
  runTo(Number.POSITIVE_INFINITY);
  return { ends, queue };
}

const add = (task) => (queue, seconds) => queue.add(task, seconds);
const cancel = (task) => (queue, seconds) => queue.cancel(task, seconds);
const pace = (value) => (queue, seconds) => queue.setPace(value, seconds);
const FCFS = { priority: 'none', preempt: false };

describe('preemption never sends time backwards', () => {
  test.each([
    ['never', null, { high: 22, low: 25 }, 0],
    ['at 2', 2, { high: 22 }, 2],
    ['at 10', 10, { high: 22 }, 2],
  ])('with the low task cancelled %s', (_, cancelAt, expected, cancelledSeconds) => {
    const low = taskOf('low', 'read', 5);
    const steps = [
      [0, add(low)],
      [2, add(taskOf('high', 'write', 20))],
      ...(cancelAt === null ? [] : [[cancelAt, cancel(low)]]),
    ];
    const { ends, queue } = transcript({ priority: 'write', preempt: true }, steps);
    expect(ends).toEqual(expected);
    expect(queue.cancelledSeconds).toBe(cancelledSeconds);
  });
});

test('without preemption, priority lets the task in service finish and then jumps the queue', () => {
  const { ends } = transcript({ priority: 'read', preempt: false }, [
    [0, add(taskOf('first write', 'write', 5))],
    [1, add(taskOf('second write', 'write', 5))],
    [2, add(taskOf('read', 'read', 1))],
  ]);
  expect(ends).toEqual({ 'first write': 5, read: 6, 'second write': 11 });
});

test.each([
  ['rebuild', FCFS, { first: 4, second: 8, write: 9, read: 10 }],
  ['background', FCFS, { first: 4, write: 5, read: 6, second: 10 }],
  ['rebuild', { priority: 'read', preempt: false }, { first: 4, read: 5, second: 9, write: 10 }],
  ['rebuild', { priority: 'read', preempt: true }, { read: 4, first: 5, second: 9, write: 10 }],
  ['background', { priority: 'read', preempt: true }, { read: 4, write: 5, first: 6, second: 10 }],
])("two reads of class %s, ahead of a client's write and read, under %j", (taskClass, discipline, expected) => {
  const { ends } = transcript(discipline, [
    [0, add(taskOf('first', 'read', 4, taskClass))],
    [1, add(taskOf('second', 'read', 4, taskClass))],
    [2, add(taskOf('write', 'write', 1))],
    [3, add(taskOf('read', 'read', 1))],
  ]);
  expect(ends).toEqual(expected);
});

test('a pause stops work without counting as busy, and a slow node stretches what is left', () => {
  const { ends, queue } = transcript(FCFS, [
    [0, add(taskOf('a', 'read', 4))],
    [1, pace(0)],
    [11, pace(0.5)],
    [13, pace(1)],
  ]);
  expect(ends).toEqual({ a: 15 });
  expect(queue.busySecondsAt(20)).toBe(5);
});

/** The same rules one second at a time, with no cleverness. */
function naiveEnds({ priority, preempt }, jobs) {
  const ends = {};
  let waiting = [];
  let serving = null;
  for (let now = 0; now < 400; now++) {
    const isUrgent = (job) => job.op === priority && job.taskClass === 'usual';
    const pick = () =>
      waiting.find(isUrgent) ?? waiting.find((job) => job.taskClass !== 'background') ?? waiting[0] ?? null;
    const leave = (job) => {
      waiting = waiting.filter((other) => other.name !== job.name);
      if (serving?.name === job.name) serving = pick();
    };
    if (serving?.left === 0) {
      ends[serving.name] = now;
      leave(serving);
    }
    for (const job of jobs) {
      if (job.at === now) waiting.push({ ...job, left: job.seconds });
      if (job.cancelAfter !== null && job.at + job.cancelAfter === now) leave(job);
      if (serving === null || (preempt && waiting.some(isUrgent))) serving = pick();
    }
    if (serving !== null) serving.left--;
  }
  return ends;
}

test('any schedule ends each task when a naive queue does', () => {
  const job = fc.record({
    at: fc.nat(40),
    seconds: fc.integer({ min: 1, max: 9 }),
    op: fc.constantFrom('read', 'write'),
    taskClass: fc.constantFrom('usual', 'usual', 'rebuild', 'background'),
    cancelAfter: fc.option(fc.integer({ min: 1, max: 20 })),
  });
  const discipline = fc.record({ priority: fc.constantFrom('none', 'read', 'write'), preempt: fc.boolean() });
  fc.assert(
    fc.property(discipline, fc.array(job, { maxLength: 25, size: 'max' }), (rules, drawn) => {
      const jobs = drawn.map((each, name) => ({ ...each, name }));
      const steps = jobs.flatMap(({ name, op, seconds, at, cancelAfter, taskClass }) => {
        const task = taskOf(name, op, seconds, taskClass);
        return [[at, add(task)], ...(cancelAfter === null ? [] : [[at + cancelAfter, cancel(task)]])];
      });
      expect(
        transcript(
          rules,
          steps.sort((a, b) => a[0] - b[0]),
        ).ends,
      ).toEqual(naiveEnds(rules, jobs));
    }),
    { seed: 1, numRuns: 300 },
  );
});
