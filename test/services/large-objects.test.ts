import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { atOnce } from '../../core/steps.ts';
import { workOn } from '../../services/client/byte-work.ts';
import { Alarm, clockSeconds } from '../../services/clock.ts';
import { areSameBytes, rangeIn } from '../../services/parts.ts';
import { PayloadSum, RECORD_HEADER_BYTES } from '../../services/piece-record.ts';
import { FrameReader } from '../../services/wire/frame-reader.ts';
import { HEADER_BYTES } from '../../services/wire/protocol.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

function framed(body) {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(body.length);
  return [header, body];
}

test.each([5000, 2 ** 17, 2 ** 20])('frames that come %i bytes at a time are whole, and summed on the way', (step) => {
  const noise = seededBytes(100_003);
  const bodies = [2 ** 20, 0, 40, 2 ** 17, 9 * 2 ** 20, 2 ** 18 + 1].map((bytes) => Buffer.alloc(bytes, noise));
  const stream = Buffer.concat(bodies.flatMap(framed));
  const got = [];
  let [sum, inPlace] = [new PayloadSum(), 0];
  const reader = new FrameReader(({ body }) => {
    got.push([body.equals(bodies[got.length]), sum.over(body)]);
    sum = new PayloadSum();
  });
  reader.mostBodyBytes = 2 ** 24;
  for (let start = 0; start < stream.length; ) {
    const room = reader.room();
    const bytes = stream.copy(room, 0, start, start + step);
    if (room.buffer === reader.unfinished?.body.buffer) inPlace += bytes;
    reader.filled(bytes);
    if (reader.unfinished) sum.over(reader.unfinished.body);
    start += bytes;
  }
  expect(got).toEqual(bodies.map((body) => [true, crc32(body.subarray(RECORD_HEADER_BYTES))]));
  expect(inPlace).toBeGreaterThan(0.85 * stream.length);
});

test('bytes in parts are the same only if every one is, and there are no more or fewer', () => {
  const whole = Buffer.alloc(1_500_000, seededBytes(1009));
  const parts = [0, 1, 2].map((i) => Buffer.from(whole.subarray(i * 700_000, (i + 1) * 700_000)));
  const isSame = (expected) => atOnce(areSameBytes(parts, expected));
  expect([whole, whole.subarray(0, -1), Buffer.concat([whole, whole])].map(isSame)).toEqual([true, false, false]);
  for (const at of [0, 2 ** 19 - 1, 2 ** 19, 699_999, 700_000, 1_499_999]) {
    whole[at] ^= 1;
    expect(isSame(whole), `${at}`).toBe(false);
    whole[at] ^= 1;
    expect(Buffer.concat(rangeIn(parts, at, 1_400_001)).equals(whole.subarray(at, 1_400_001))).toBe(true);
  }
});

test('an alarm that falls due during long work rings before its next step, and work ends in order', async () => {
  const events = [];
  const alarm = new Alarm(() => events.push('alarm'));
  function* work(name, onEnd) {
    events.push(`${name} begins`);
    alarm.set(clockSeconds());
    yield;
    events.push(`${name} ends`);
    onEnd?.();
  }
  await new Promise((resolve) => {
    workOn(2 ** 20, work('a'));
    workOn(2 ** 20, work('b', resolve));
  });
  expect(events).toEqual(['a begins', 'alarm', 'a ends', 'b begins', 'alarm', 'b ends']);
});
