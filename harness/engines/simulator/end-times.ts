/** Fork-join changes several times for each event, so up to here a scan for each event beats a tree for each change. */
const MAX_SCANNED = 16;

/** When each node's task ends, and which is first. A node has one such time. Ties go to the lower node. */
export class EndTimes {
  /** As of the last `settle`. */
  firstNode = 0;
  /** 0 for a cluster small enough to scan; otherwise the first leaf of a tournament tree, whose root is entry 1. */
  private readonly leaves: number;
  private readonly seconds: Float64Array;
  private readonly winners: Int32Array;

  constructor(nodes: number) {
    this.leaves = nodes <= MAX_SCANNED ? 0 : 2 ** Math.ceil(Math.log2(nodes));
    this.seconds = new Float64Array(2 * this.leaves || nodes).fill(Number.POSITIVE_INFINITY);
    this.winners = Int32Array.from({ length: 2 * this.leaves }, (_, entry) => Math.max(0, entry - this.leaves));
  }

  set(node: number, endSeconds: number): void {
    const entry = this.leaves + node;
    this.seconds[entry] = endSeconds;
    if (this.leaves > 0) this.replay(entry);
  }

  /** Finds the first node, and gives its time. */
  settle(): number {
    const first = this.leaves > 0 ? this.winners[1] : this.scan();
    this.firstNode = first;
    return this.seconds[this.leaves + first];
  }

  /** From both ends, so that the processor can work on two at once, and without branches: see `replay`. */
  private scan(): number {
    const { seconds } = this;
    let low = 0;
    let high = seconds.length - 1;
    for (let up = 1, down = high - 1; up <= down; up++, down--) {
      low += (up - low) & -+(seconds[up] < seconds[low]);
      high += (down - high) & -+(seconds[down] <= seconds[high]);
    }
    return low + ((high - low) & -+(seconds[high] < seconds[low]));
  }

  private replay(leaf: number): void {
    const { seconds, winners } = this;
    for (let entry = leaf; entry > 1; ) {
      const left = entry & ~1;
      // Arithmetic, because a branch here is a coin toss that the processor cannot predict.
      const winner = left + +(seconds[left + 1] < seconds[left]);
      entry >>= 1;
      seconds[entry] = seconds[winner];
      winners[entry] = winners[winner];
    }
  }
}
