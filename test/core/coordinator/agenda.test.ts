import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Agenda } from '../../../core/coordinator/agenda.ts';

test('an agenda does what a sorted list does, and of two at one time the first that was added', () => {
  const step = fc.record({ isWake: fc.nat(3).map((draw) => draw === 0), seconds: fc.nat(12) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
      const agenda = new Agenda();
      const [done, expected] = [[], []];
      let list = [];
      for (const [name, { isWake, seconds }] of [...steps, { isWake: true, seconds: 12 }].entries()) {
        if (isWake) {
          agenda.wake(seconds);
          expected.push(...list.filter(({ at }) => at <= seconds).map((entry) => [entry.name, seconds]));
          list = list.filter(({ at }) => at > seconds);
        } else {
          agenda.add(seconds, (nowSeconds) => done.push([name, nowSeconds]));
          list = [...list, { name, at: seconds }].sort((a, b) => a.at - b.at);
        }
        expect([agenda.length, agenda.nextSeconds]).toEqual([list.length, list[0]?.at ?? Infinity]);
      }
      expect(done).toEqual(expected);
    }),
    { seed: 1, numRuns: 100 },
  );
});
