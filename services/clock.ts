import { performance } from 'node:perf_hooks';

/** This process's monotonic clock. Its readings mean nothing to another process, and are never sent. */
export function clockSeconds(): number {
  return performance.now() / 1000;
}

const NEVER = Number.POSITIVE_INFINITY;
/** Windows ends every sleep at a tick of its own, which by default comes every 15.6 ms. */
const SYSTEM_TICK_SECONDS = process.platform === 'win32' ? 0.015625 : 0;
/** `setTimeout` counts whole milliseconds and can be about one off either way, so it covers only the early part. */
const TIMEOUT_MARGIN_SECONDS = 0.0011 + SYSTEM_TICK_SECONDS;
/** Sockets wait while the thread naps, so naps are short. */
const NAP_SECONDS = 0.0001;
const CAN_NAP = SYSTEM_TICK_SECONDS < NAP_SECONDS;
/** A nap overruns by about this much, through the kernel's timer slack; the last stretch is spun instead. */
const NAP_OVERRUN_SECONDS = 0.00007;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const armed = new Set<Alarm>();
const napCell = new Int32Array(new SharedArrayBuffer(4));
let timeout: NodeJS.Timeout | null = null;
let timeoutAtSeconds = NEVER;
let isTurnPending = false;
/** Whether other work has been done since the last turn. More is then likely to follow, and a nap would hold it up. */
let wasBusy = false;

function firstSeconds(): number {
  let first = NEVER;
  for (const alarm of armed) first = Math.min(first, alarm.atSeconds);
  return first;
}

function planNextTurn(): void {
  if (isTurnPending) return;
  const first = firstSeconds();
  if (timeout !== null && first >= timeoutAtSeconds && first !== NEVER) return;
  if (timeout !== null) clearTimeout(timeout);
  timeout = null;
  if (first === NEVER) return;
  const sleepMs = Math.floor((first - clockSeconds() - TIMEOUT_MARGIN_SECONDS) * 1000);
  if (sleepMs >= 1) {
    timeoutAtSeconds = first;
    timeout = setTimeout(afterTimeout, Math.min(LONGEST_TIMEOUT_MS, sleepMs));
  } else {
    isTurnPending = true;
    setImmediate(turn);
  }
}

function afterTimeout(): void {
  timeout = null;
  planNextTurn();
}

function turn(): void {
  const leftSeconds = firstSeconds() - clockSeconds();
  if (CAN_NAP && !wasBusy && leftSeconds > NAP_OVERRUN_SECONDS && leftSeconds < TIMEOUT_MARGIN_SECONDS + 0.001) {
    Atomics.wait(napCell, 0, 0, Math.min(NAP_SECONDS, leftSeconds - NAP_OVERRUN_SECONDS) * 1000);
  }
  ringDue(false);
  wasBusy = false;
  isTurnPending = false;
  planNextTurn();
}

/** One turn of the event loop can be long. Its work calls this wherever any alarm's callback may safely run. */
export function ringDueAlarms(): void {
  wasBusy = true;
  if (armed.size > 0) ringDue(true);
}

function ringDue(isAmidWork: boolean): void {
  const nowSeconds = clockSeconds();
  for (const alarm of armed) {
    // An alarm that is set again from its own callback waits for the next turn, so that sockets get theirs.
    if (alarm.atSeconds <= nowSeconds && alarm.rangAtSeconds !== nowSeconds) alarm.ring(nowSeconds, isAmidWork);
  }
}

/** A timer that is never early and, on an idle host, late by tens of microseconds. All alarms share one wait. */
export class Alarm {
  atSeconds = NEVER;
  rangAtSeconds = -1;

  constructor(private readonly onDue: (isAmidWork: boolean) => void) {}

  /** By `clockSeconds`. Infinity disarms it. */
  set(atSeconds: number): void {
    if (atSeconds === this.atSeconds) return;
    this.atSeconds = atSeconds;
    if (atSeconds === NEVER) armed.delete(this);
    else armed.add(this);
    planNextTurn();
  }

  clear(): void {
    this.set(NEVER);
  }

  ring(nowSeconds: number, isAmidWork: boolean): void {
    this.rangAtSeconds = nowSeconds;
    this.clear();
    this.onDue(isAmidWork);
  }
}

export function sleepUntil(atSeconds: number): Promise<void> {
  return new Promise((resolve) => new Alarm(() => resolve()).set(atSeconds));
}
