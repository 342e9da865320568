import { Fifo } from '../fifo.ts';

interface Claim {
  /** A claim that is dropped while it waits is passed over. */
  holder: { isDropped: boolean };
  onGranted(nowSeconds: number): void;
}

/** So many places at each node, first come first served. */
export class Reservations {
  private readonly free: Int32Array;
  private readonly waiting = new Map<number, Fifo<Claim>>();

  constructor(nodes: number, placesPerNode: number) {
    this.free = new Int32Array(nodes).fill(placesPerNode);
  }

  claim(node: number, claim: Claim, nowSeconds: number): void {
    const waiting = this.waiting.get(node) ?? new Fifo<Claim>();
    this.waiting.set(node, waiting);
    waiting.push(claim);
    this.grant(node, nowSeconds);
  }

  giveBack(node: number, nowSeconds: number): void {
    this.free[node]++;
    this.grant(node, nowSeconds);
  }

  private grant(node: number, nowSeconds: number): void {
    const waiting = this.waiting.get(node) as Fifo<Claim>;
    while (this.free[node] > 0 && waiting.length > 0) {
      const { holder, onGranted } = waiting.take();
      if (holder.isDropped) continue;
      this.free[node]--;
      onGranted(nowSeconds);
    }
  }
}
