import { type PolicyContext, type ReadPolicy, shuffleFront } from './read-policy.ts';

/** Looks at a random sample of holders and asks the least loaded: power-of-d, least work left and batch sampling. */
export function leastLoaded({ reads, pieceSets, view, stream }: PolicyContext): ReadPolicy {
  const samplePerSet = reads.sample === null ? pieceSets.size : reads.sample / pieceSets.sets;
  const byWork = reads.load === 'work-left';
  const loads = new Float64Array(pieceSets.size);
  return {
    choose(read, slots, count, wanted, nowSeconds): number {
      const sample = Math.min(count, samplePerSet);
      shuffleFront(slots, count, sample, read, stream);
      // A stable insertion sort of a shuffled sample breaks ties at random.
      for (let i = 0; i < sample; i++) {
        const slot = slots[i];
        const node = read.nodes[slot];
        const load = byWork ? Math.max(nowSeconds, view.idleAtSeconds[node]) : view.queueLengths[node];
        let place = i;
        for (; place > 0 && loads[place - 1] > load; place--) {
          loads[place] = loads[place - 1];
          slots[place] = slots[place - 1];
        }
        loads[place] = load;
        slots[place] = slot;
      }
      return wanted;
    },
  };
}
