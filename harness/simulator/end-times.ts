/**
 * When each node's task ends, and which is first: a tournament tree, since a node has one such time and it changes
 * at every start, end and cancellation. Ties go to the lower node.
 */
export class EndTimes {
  private readonly leaves: number;
  /** Entry 1 is the root; the children of entry i are 2i and 2i + 1; node j is at leaves + j. */
  private readonly seconds: Float64Array;
  private readonly winners: Int32Array;

  constructor(nodes: number) {
    this.leaves = 2 ** Math.ceil(Math.log2(Math.max(2, nodes)));
    this.seconds = new Float64Array(2 * this.leaves).fill(Number.POSITIVE_INFINITY);
    this.winners = Int32Array.from({ length: 2 * this.leaves }, (_, entry) => Math.max(0, entry - this.leaves));
  }

  get firstSeconds(): number {
    return this.seconds[1];
  }

  get firstNode(): number {
    return this.winners[1];
  }

  set(node: number, endSeconds: number): void {
    const { seconds, winners } = this;
    let entry = this.leaves + node;
    if (seconds[entry] === endSeconds) return;
    seconds[entry] = endSeconds;
    while (entry > 1) {
      const left = entry & ~1;
      // Arithmetic, because a branch here is a coin toss that the processor cannot predict.
      const winner = left + +(seconds[left + 1] < seconds[left]);
      entry >>= 1;
      seconds[entry] = seconds[winner];
      winners[entry] = winners[winner];
    }
  }
}
