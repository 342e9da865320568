import { Fifo } from '../../core/fifo.ts';
import { Alarm, clockSeconds } from '../clock.ts';
import { flushFrames } from '../wire/frame-writer.ts';

/** Holds each message back for the same time, so they keep their order. */
export class DelayLine {
  private readonly messages = new Fifo<{ atSeconds: number; deliver(): void }>();
  private readonly alarm = new Alarm(() => this.deliverDue());
  private isClosed = false;

  constructor(private readonly delaySeconds: number) {}

  send(deliver: () => void, hops = 1): void {
    if (this.isClosed) return;
    this.messages.push({
      atSeconds: clockSeconds() + this.delaySeconds,
      deliver: hops > 1 ? () => this.send(deliver, hops - 1) : deliver,
    });
    this.rearm();
  }

  /** Messages on their way are lost. */
  close(): void {
    this.isClosed = true;
    this.alarm.clear();
  }

  private deliverDue(): void {
    const nowSeconds = clockSeconds();
    while (!this.isClosed && this.nextSeconds <= nowSeconds) this.messages.take().deliver();
    flushFrames();
    this.rearm();
  }

  private get nextSeconds(): number {
    return this.messages.first?.atSeconds ?? Number.POSITIVE_INFINITY;
  }

  private rearm(): void {
    if (!this.isClosed) this.alarm.set(this.nextSeconds);
  }
}
