import { expect, onTestFinished, test, vi } from 'vitest';
import { borrow, giveBack, share } from '../../services/buffer-pool.ts';
import { MemoryStore } from '../../services/stores/memory-store.ts';

test('a buffer is lent again only once it is back, by any view of it, and then to one borrower', () => {
  const first = borrow(100_000);
  expect(first.length).toBe(100_000);
  expect(borrow(100_000).buffer).not.toBe(first.buffer);
  giveBack(first.subarray(24));
  giveBack(first);
  expect(borrow(99_000).buffer).toBe(first.buffer);
  expect(borrow(99_000).buffer).not.toBe(first.buffer);
});

test('a buffer that was never borrowed stays with its owner', () => {
  const own = Buffer.allocUnsafeSlow(2 ** 16);
  giveBack(own);
  expect(borrow(2 ** 16).buffer).not.toBe(own.buffer);
});

test('a shared buffer is lent again only once every holder has given it back', () => {
  const buffer = borrow(200_000);
  expect([share(buffer.subarray(24)), share(Buffer.alloc(200_000))]).toEqual([true, false]);
  giveBack(buffer);
  expect(borrow(200_000).buffer).not.toBe(buffer.buffer);
  giveBack(buffer);
  expect(borrow(200_000).buffer).toBe(buffer.buffer);
});

test('a piece that is being sent outlives its deletion from the memory store', () => {
  const [store, address] = [new MemoryStore(), { key: 'a', slot: 0, version: 1 }];
  const record = borrow(300_000);
  store.put(address, record);
  giveBack(record);
  for (let read = 0; read < 3; read++) giveBack(store.get(address));
  expect(borrow(300_000).buffer).not.toBe(record.buffer);
  const beingSent = store.get(address);
  store.put(address, beingSent);
  store.delete(address);
  expect(borrow(300_000).buffer).not.toBe(record.buffer);
  giveBack(beingSent);
  expect(borrow(300_000).buffer).toBe(record.buffer);
});

test('beyond 128 MiB, buffers stay while they are in use, and go once they are not', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const round = () => {
    const buffers = Array.from({ length: 4 }, () => borrow(100 * 2 ** 20));
    buffers.forEach(giveBack);
    return buffers.map(({ buffer }) => buffer);
  };
  const first = round();
  for (let second = 0; second < 60; second++) {
    vi.advanceTimersByTime(1000);
    expect(round().filter((buffer) => first.includes(buffer))).toHaveLength(4);
  }
  vi.advanceTimersByTime(30_000);
  expect(round().filter((buffer) => first.includes(buffer))).toHaveLength(1);
});
