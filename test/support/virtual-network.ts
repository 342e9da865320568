// Sockets, timers and a clock in memory, beneath the product's own nodes and gateways. One seed gives one run.
import { EventEmitter } from 'node:events';

const realSetImmediate = setImmediate;
const state = { nowMs: 0, eventsByMs: new Map(), listeners: new Map(), dice: null };

function at(timeMs, action) {
  const events = state.eventsByMs.get(timeMs);
  if (events === undefined) state.eventsByMs.set(timeMs, [action]);
  else events.push(action);
}

class Timer {
  turn = 0;

  constructor(action, delayMs) {
    Object.assign(this, { action, delayMs });
    this.refresh();
  }

  refresh() {
    const turn = ++this.turn;
    at(state.nowMs + Math.max(1, Math.ceil(this.delayMs)), () => turn === this.turn && this.action());
    return this;
  }

  unref() {
    return this;
  }
}

/** Delivers in order, and sometimes late. What is on its way when the sender dies may be lost from some point on. */
class Socket extends EventEmitter {
  writable = true;
  writableEnded = false;
  writableLength = 0;
  lastArrivalMs = 0;
  isCut = false;
  slownessMs = state.dice.pick([1, 1, 1, 2, 8]);

  send(deliver) {
    this.lastArrivalMs = Math.max(this.lastArrivalMs, state.nowMs + state.dice.whole(1, this.slownessMs));
    at(this.lastArrivalMs, deliver);
  }

  write(chunk, onSent) {
    if (!this.writable) return;
    const copy = Buffer.from(chunk);
    onSent?.();
    this.send(() => {
      this.isCut ||= !this.writable && !this.writableEnded && state.dice.whole(0, 1) === 0;
      if (!this.isCut && this.peer.writable) this.peer.take(copy);
    });
  }

  take(chunk) {
    this.emit('data', chunk);
  }

  destroySoon() {
    this.writableEnded = true;
    this.destroy();
  }

  destroy() {
    if (!this.writable) return;
    this.writable = false;
    process.nextTick(() => this.emit('close'));
    this.send(() => this.peer.destroy());
  }

  cork() {}
  uncork() {}
}

export const net = {
  createServer(_options, accept) {
    const server = new EventEmitter();
    return Object.assign(server, {
      listen(port) {
        state.listeners.set(port, accept);
        server.address = () => ({ port });
        server.close = () => state.listeners.get(port) === accept && state.listeners.delete(port);
        process.nextTick(() => server.emit('listening'));
        return server;
      },
    });
  },

  connect({ port, onread }) {
    const [near, far] = [new Socket(), new Socket()];
    [near.peer, far.peer] = [far, near];
    near.take = (chunk) => {
      for (let start = 0; start < chunk.length; ) {
        const bytes = chunk.copy(onread.buffer(), 0, start);
        start += bytes;
        onread.callback(bytes);
      }
    };
    near.send(() => {
      const accept = state.listeners.get(port);
      if (accept === undefined) far.destroy();
      else accept(far);
    });
    return near;
  },
};

export const timers = {
  setTimeout: (action, delayMs) => new Timer(action, delayMs),
  clearTimeout: (timer) => timer && timer.turn++,
};
export const sleep = (delayMs) => new Promise((resolve) => new Timer(resolve, delayMs));
export const performance = { now: () => state.nowMs };
export const crypto = {
  randomInt: (least, beyond) => state.dice.whole(least, beyond - 1),
  randomUUID: () => `${state.dice.whole(0, 2 ** 30)}`,
};

const LONGEST_RUN_MS = 120_000;

/** Runs `story` in a new, empty world. Between two instants, everything that can go on without waiting does. */
export async function inVirtualTime(dice, story) {
  Object.assign(state, { nowMs: 0, eventsByMs: new Map(), listeners: new Map(), dice });
  let isOver = false;
  const result = story();
  const end = () => {
    isOver = true;
  };
  result.then(end, end);
  await new Promise(realSetImmediate);
  while (!isOver) {
    if (++state.nowMs > LONGEST_RUN_MS) throw new Error('Something waits for ever.');
    const events = state.eventsByMs.get(state.nowMs);
    if (events === undefined) continue;
    for (const action of events) action();
    await new Promise(realSetImmediate);
  }
  return result;
}
