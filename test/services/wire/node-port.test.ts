import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../../core/limits.ts';
import { NodeServer } from '../../../services/node/node-server.ts';
import { encodeObject } from '../../../services/object-coding.ts';
import { readReply } from '../../../services/wire/frame-reader.ts';
import { NodeLink } from '../../../services/wire/node-link.ts';
import { FRAME, HELLO_BYTES } from '../../../services/wire/protocol.ts';
import { eventually } from '../../support/cli.ts';
import { callOf, frameOf, helloOf, orderOf, rawPeer } from './raw-peer.ts';

const recordOf = (bytes) => encodeObject({ code: 'mds', n: 1, k: 1 }, Buffer.alloc(bytes, 'x'), 1)[0];

async function startNode(options) {
  const server = await NodeServer.start({ host: '127.0.0.1', port: 0, ...options });
  onTestFinished(() => server.close());
  const greet = async (hello) => {
    const peer = await rawPeer(server.port);
    peer.send(helloOf(server.address, hello));
    return { ...peer, greeting: await peer.answer() };
  };
  return { server, greet };
}

test.each([
  [{ protocol: 4, setup: { store: 'of the future' } }, 'it speaks protocol 3, not 4. Run the same kofn on both sides.'],
  [{}, 'the token is missing or wrong'],
  [{ token: 'wrong' }, 'the token is missing or wrong'],
  [{ token: ['sesame'] }, 'the token is missing or wrong'],
  [{ token: 'sesame', nodes: [2] }, 'the hello is malformed'],
  [{ token: 'sesame', setup: { store: 'disk' } }, 'needs a data folder'],
])('the hello %j is refused, and the connection closed', async (hello, reason) => {
  const { greet } = await startNode({ token: 'sesame' });
  const peer = await greet(hello);
  expect(peer.greeting.error).toContain(reason);
  await peer.closed();
  expect((await greet({ token: 'sesame' })).greeting).toEqual({ value: null });
});

test('nothing that follows a refused hello, or comes without one, is done', async () => {
  const { server } = await startNode({ token: 'sesame' });
  for (const first of [[helloOf(server.address)], [callOf('inventory', { node: 0 })], []]) {
    const peer = await rawPeer(server.port);
    peer.send(...first, orderOf(FRAME.put, { id: 2, record: recordOf(9) }), frameOf(FRAME.ping));
    await peer.closed();
    expect(peer.frames.map(({ type }) => type)).toEqual(first.map(() => FRAME.answer));
  }
  expect(server.clusters.size).toBe(0);
});

test('a cluster keeps its shape while its nodes run', async () => {
  const { server, greet } = await startNode();
  await greet();
  for (const setup of [{ peerAddresses: [server.address] }, { isTemporary: false }, { priority: 'read' }]) {
    expect((await greet({ setup })).greeting.error).toMatch(/Restart it|Give that layout/);
  }
});

test('a frame over the limit closes the connection at its header', async () => {
  const { server, greet } = await startNode();
  for (const [peer, most] of [
    [await rawPeer(server.port), HELLO_BYTES],
    [await greet(), LIMITS.frameBytes],
  ]) {
    peer.send(frameOf(FRAME.put, undefined, { length: most + 1 }));
    expect(await peer.closed()).toBeNull();
  }
});

test.each([
  ['too long', Buffer.alloc(LIMITS.keyBytes + 1, 'k')],
  ['not UTF-8', Buffer.alloc(LIMITS.keyBytes, 0xff)],
])('a key that is %s closes the connection', async (_name, key) => {
  const peer = await (await startNode()).greet();
  const record = recordOf(9);
  peer.send(orderOf(FRAME.forward, { id: 2, node: 1, key, record }), orderOf(FRAME.put, { id: 3, record }));
  expect(await peer.reply(2)).toBeNull();
});

test('a full queue refuses the next task, and empties when its connection closes', async () => {
  const { server, greet } = await startNode();
  const peer = await greet();
  const tasks = Array.from({ length: LIMITS.queueDepth + 1 }, (_, id) => orderOf(FRAME.get, { id, seconds: 1000 }));
  peer.socket.write(Buffer.concat(tasks));
  const { status, data } = readReply(await peer.reply(LIMITS.queueDepth));
  expect([status, `${data}`]).toEqual(['error', 'its queue is full, at 100000 tasks']);
  peer.socket.destroy();
  await eventually(() => server.clusters.get('test').node(0).reading(0).queueDepth === 0, 'an empty queue');
});

test('a connection over the limit is closed, until another ends', async () => {
  const { connections } = LIMITS;
  // The real limit is above the open files that many systems allow a test.
  LIMITS.connections = 3;
  const { server, greet } = await startNode().finally(() => Object.assign(LIMITS, { connections }));
  const peers = [await greet(), await greet(), await greet()];
  expect(await (await rawPeer(server.port)).closed()).toBeNull();
  peers[0].socket.destroy();
  await eventually(() => greet().catch(() => false), 'a free place');
});

test('a peer that takes no replies is not listened to until it does', async () => {
  const { server, greet } = await startNode();
  const peer = await greet();
  peer.send(orderOf(FRAME.put, { id: 2, record: recordOf(2 ** 24) }));
  await peer.reply(2);
  peer.socket.removeAllListeners('data').pause();
  const reads = () => server.clusters.get('test').node(0).reading(0).tasks.read;
  const [nodeSide] = server.sockets;
  for (let sent = 1; !nodeSide.isPaused(); sent++) {
    expect(sent).toBeLessThan(LIMITS.frameBytes / 2 ** 24 + 5);
    peer.send(orderOf(FRAME.get, { id: sent }));
    await eventually(() => reads() === sent, 'the read');
  }
  const before = reads();
  peer.send(orderOf(FRAME.get, { id: 100 }));
  peer.socket.resume();
  await eventually(() => reads() === before + 1, 'the last read');
});

test('a piece that arrives damaged is not stored', async () => {
  const peer = await (await startNode()).greet();
  const record = recordOf(9).fill(0, 35);
  peer.send(orderOf(FRAME.put, { id: 2, record }), orderOf(FRAME.get, { id: 3 }));
  expect([await peer.reply(2), await peer.reply(3)].map((frame) => readReply(frame).status)).toEqual([
    'corrupt',
    'missing',
  ]);
});

async function linkTo(onConnection, silenceSeconds) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const options = { address: `127.0.0.1:${server.address().port}`, hello: { setup: {} }, silenceSeconds };
  const link = new NodeLink(options, { replied() {}, closed() {} });
  onTestFinished(() => server.close(link.close()));
  return link;
}

test('a client says so when the other side is no node, or is silent', async () => {
  const web = await linkTo((socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'), 60);
  await expect(web.ready).rejects.toThrow("it does not speak kofn's protocol");
  await expect((await linkTo(() => {}, 0.05)).ready).rejects.toThrow('no answer for 0.05 s');
});

test('a failure timeout beyond the range of timers does not fire at once', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const link = await linkTo(() => {}, 1e9);
  vi.advanceTimersByTime(1000);
  expect(link.isClosed).toBe(false);
});
