import { Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { LIMITS } from '../../../core/limits.ts';
import { encodeObject } from '../../../services/object-coding.ts';
import { FrameReader, readJson, readOrder, readReply } from '../../../services/wire/frame-reader.ts';
import { FrameWriter } from '../../../services/wire/frame-writer.ts';
import { FRAME, ProtocolError } from '../../../services/wire/protocol.ts';
import { scratchFolder, startKofn } from '../../support/cli.ts';
import { diceOf } from '../../support/fault-schedules.ts';
import { seededBytes } from '../../support/seeded-bytes.ts';
import { callOf, frameOf, helloOf, orderOf, rawPeer } from './raw-peer.ts';

const [RECORD] = encodeObject({ code: 'mds', n: 1, k: 1 }, Buffer.from('an object'), 1);
const ODD_VALUES = [null, true, -1, 0, 0.5, 1, 1e308, '', '0', 'a', [], [[]], {}, { toString: 1 }];
const CALLS = ['stat', 'inventory', 'work', 'readings', 'pace', 'corrupt', 'cutOff', 'drop', 'hello', '__proto__'];

/** Mostly well formed, so that a conversation gets far before it goes wrong. */
function randomFrame({ whole, pick }) {
  const mostly = (usual, odd) => (whole(1, 80) === 1 ? pick(odd) : pick(usual));
  const header = { id: whole(2, 300), node: mostly([0, 0, 1], [2, 3, 2 ** 32 - 1]), slot: mostly([0, 1], [65535]) };
  const type = mostly([1, 3, 5, 5, 6, 6, 6, 7, 7, 8, 10, 11], [0, 2, 4, 9, 12, 13, 255]);
  if (type === FRAME.call) {
    const field = (...usual) => pick([...usual, ...usual, pick(ODD_VALUES)]);
    const argument = {
      node: field(0, 1),
      key: field('a'),
      pace: field(0, 0.5, 1),
      isCutOff: field(false),
      isFirstPage: field(true),
    };
    return callOf(mostly(CALLS, ODD_VALUES), mostly([argument], ODD_VALUES), header.id);
  }
  if (type === FRAME.forward) header.node = whole(0, 2);
  return orderOf(type, {
    ...header,
    key: mostly(['a', 'b'], ['', '../..', 'k'.repeat(1025), '\0'.repeat(1024), Buffer.alloc(1024, 0xff)]),
    version: mostly([0, 1, 2, 2 ** 53 - 1], [-1, 0.5, Number.NaN, Infinity]),
    seconds: mostly([0, 0.0001, Infinity], [-1, Number.NaN, 1e308, 5e-324]),
    record: mostly([RECORD], [Buffer.alloc(0), RECORD.subarray(1)]),
  });
}

function randomTalk(dice) {
  const { whole } = dice;
  const bytes = Buffer.concat(Array.from({ length: whole(1, 30) }, () => randomFrame(dice)));
  for (let flips = whole(-6, 3); flips > 0; flips--) bytes[whole(0, bytes.length - 1)] = whole(0, 255);
  return bytes;
}

function* inPieces(bytes, { whole, pick }) {
  const most = pick([3, 20, 5000]);
  for (let at = 0, size = 0; at < bytes.length; at += size) {
    size = whole(1, most);
    yield bytes.subarray(at, at + size);
  }
}

/** The frames, and then whether the stream was refused. */
function decode(chunks) {
  const frames = [];
  const attempt = (work) => {
    try {
      return work();
    } catch (error) {
      if (error instanceof ProtocolError) return 'refused';
      throw error;
    }
  };
  const reader = new FrameReader((frame) => {
    for (const read of [readOrder, readReply, readJson]) attempt(() => read(frame));
    frames.push(`${frame.type}/${frame.id}/${frame.body.toString('hex')}`);
  });
  const ending = attempt(() => {
    for (const chunk of chunks) reader.push(chunk);
  });
  return [ending, ...frames].join();
}

test('the decoder gives frames or a protocol error, the same however the bytes are cut', () => {
  const endings = new Set();
  for (let seed = 0; seed < 400; seed++) {
    const dice = diceOf(seed, 'test/decoder');
    const bytes = seed % 10 === 0 ? seededBytes(dice.whole(0, 200), seed) : randomTalk(dice);
    const whole = decode([bytes]);
    expect(decode(inPieces(bytes, dice)) === whole, `seed ${seed}`).toBe(true);
    endings.add(whole.startsWith('refused'));
  }
  expect(endings.size).toBe(2);
});

test('the decoder allocates nothing on the word of a header', () => {
  const before = process.memoryUsage().arrayBuffers;
  const readers = Array.from({ length: 20 }, () => new FrameReader(() => {}));
  for (const reader of readers) {
    reader.mostBodyBytes = LIMITS.frameBytes;
    reader.push(frameOf(FRAME.put, RECORD, { length: LIMITS.frameBytes }));
  }
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(LIMITS.frameBytes);
  expect(readers.every((reader) => reader.isMidFrame)).toBe(true);
});

test('the writer gives the documented bytes, across its slabs', () => {
  const { whole, pick } = diceOf(1, 'test/writer');
  const [written, expected] = [[], []];
  const writer = new FrameWriter(new Writable({ write: (chunk, _, done) => done(void written.push(chunk)) }));
  for (let id = 0; id < 500; id++) {
    const record = seededBytes(pick([0, 1, 2047, 2048, 2049, 70_000]), id);
    const order = { key: 'é'.repeat(whole(0, 512)), version: id, record };
    writer.order(FRAME.put, 3, 4, id, { ...order, serviceSeconds: 0.25 });
    expected.push(orderOf(FRAME.put, { ...order, seconds: 0.25, slot: 3, node: 4, id }));
    if (whole(1, 50) === 1) writer.flush();
  }
  writer.flush();
  expect(Buffer.concat(written).equals(Buffer.concat(expected))).toBe(true);
});

test('a node process outlives 600 garbled conversations, and still serves', async () => {
  const node = startKofn(['node', '--port', '0', '--data', scratchFolder()], { env: { KOFN_TOKEN: '' } });
  const [greeting, address, port] = await node.said(/.* listening on (\S+:(\d+))\n/);
  const witness = await rawPeer(port);
  witness.send(helloOf(address), orderOf(FRAME.put, { id: 2, record: RECORD }));
  await witness.reply(2);

  let replies = 0;
  const converse = async (seed) => {
    const dice = diceOf(seed, 'test/port');
    const { pick } = dice;
    // The hello is never garbled, so every address that the node may forward to is its own.
    const setup = {
      namespace: `fuzz-${seed % 200}`,
      peerAddresses: [address, address, address],
      store: seed % 20 === 0 ? 'disk' : 'memory',
      priority: ['none', 'read', 'write'][(seed % 200) % 3],
      preempt: seed % 8 < 4,
      concurrency: 1 + (seed % 2),
      cancel: ['all', 'queued', 'none', 'all', 'queued'][seed % 5],
      ...(seed % 7 === 0 && { [pick(['store', 'failureTimeoutSeconds', 'namespace', 'preempt'])]: pick(ODD_VALUES) }),
    };
    const peer = await rawPeer(port);
    peer.send(seed % 9 === 0 ? seededBytes(40, seed) : helloOf(address, { setup, nodes: [0, 1] }));
    if (seed % 9 > 0 && seed % 4 !== 1) await peer.until(() => true);
    peer.send(randomTalk(dice));
    setTimeout(() => peer.socket.end(), pick([0, 20]));
    await peer.closed();
    replies += peer.frames.filter(({ type }) => type === FRAME.reply).length;
  };
  for (let seed = 0; seed < 600; seed += 30)
    await Promise.all(Array.from({ length: 30 }, (_, i) => converse(seed + i)));

  witness.send(orderOf(FRAME.get, { id: 3 }));
  const reply = await witness.reply(3);
  expect(node.output.stderr).toBe(greeting);
  expect(readReply(reply).data).toEqual(RECORD);
  expect(replies).toBeGreaterThan(0);
  node.child.kill('SIGINT');
  expect((await node.ended).code).toBe(0);
});
