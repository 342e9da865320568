import { expect, test } from 'vitest';
import { RandomStream } from '../../../../core/random.ts';
import { EndTimes } from '../../../../harness/engines/simulator/end-times.ts';

test.each([1, 2, 3, 4, 9, 10, 16, 17, 40])(
  'of %i nodes the first to end is found, and a tie goes to the lower',
  (nodes) => {
    const dice = new RandomStream(nodes, 'test');
    const [endTimes, seconds] = [new EndTimes(nodes), Array(nodes).fill(Number.POSITIVE_INFINITY)];
    for (let turn = 0; turn < 300; turn++) {
      const node = dice.below(nodes, turn, 0);
      seconds[node] = [1, 2, 2, 3, 3, 3, Number.POSITIVE_INFINITY][dice.below(7, turn, 1)];
      endTimes.set(node, seconds[node]);
      const least = Math.min(...seconds);
      expect([endTimes.settle(), endTimes.firstNode]).toEqual([least, seconds.indexOf(least)]);
    }
  },
);
