import type { PolicyContext, ReadPolicy } from './read-policy.ts';

/** Takes holders in turn. One cursor serves all objects, and each read moves it past the holders that it needs. */
export function roundRobin({ pieceSets: { size, needed } }: PolicyContext): ReadPolicy {
  const picks = new Int32Array(size);
  return {
    choose(read, slots, count, wanted): number {
      const cursor = (read.turn * needed) % size;
      let first = 0;
      while (first < count && slots[first] % size < cursor) first++;
      for (let i = 0; i < wanted; i++) picks[i] = slots[(first + i) % count];
      for (let i = 0; i < wanted; i++) slots[i] = picks[i];
      return wanted;
    },
  };
}
