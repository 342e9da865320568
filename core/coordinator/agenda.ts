type Act = (nowSeconds: number) => void;

/** Has `act` done at that time, and never before this returns. */
export type Later = (atSeconds: number, act: Act) => void;

interface Entry {
  atSeconds: number;
  order: number;
  act: Act;
}

const isBefore = (a: Entry, b: Entry): boolean =>
  a.atSeconds < b.atSeconds || (a.atSeconds === b.atSeconds && a.order < b.order);

/** What is to be done at set times, in a binary heap. Of two at one time, the one that was added first goes first. */
export class Agenda {
  private readonly heap: Entry[] = [];
  private added = 0;

  get length(): number {
    return this.heap.length;
  }

  get nextSeconds(): number {
    return this.heap.length > 0 ? this.heap[0].atSeconds : Number.POSITIVE_INFINITY;
  }

  add(atSeconds: number, act: Act): void {
    const { heap } = this;
    const entry = { atSeconds, order: this.added++, act };
    let place = heap.length;
    for (; place > 0 && isBefore(entry, heap[(place - 1) >> 1]); place = (place - 1) >> 1)
      heap[place] = heap[(place - 1) >> 1];
    heap[place] = entry;
  }

  /** Does all that is due. */
  wake(nowSeconds: number): void {
    while (this.nextSeconds <= nowSeconds) this.takeFirst().act(nowSeconds);
  }

  private takeFirst(): Entry {
    const { heap } = this;
    const [first] = heap;
    const last = heap.pop() as Entry;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (isBefore(last, heap[child])) break;
      heap[place] = heap[child];
      place = child;
    }
    if (heap.length > 0) heap[place] = last;
    return first;
  }
}
