import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { REAL_SERVICE } from '../../../core/workload/service-times.ts';
import { setupOf } from '../../../services/client/cluster-plan.ts';
import { checkHello } from '../../../services/node/hello.ts';
import { PieceKeeper } from '../../../services/node/piece-keeper.ts';
import { NodeTask, StorageNode } from '../../../services/node/storage-node.ts';
import { NO_BYTES } from '../../../services/parts.ts';
import { protocolFor } from '../../../services/wire/protocol.ts';
import { scenarioOf } from '../../support/scenario.ts';

afterEach(() => vi.unstubAllEnvs());

/** A node on a store whose operations end when the test says so. */
async function nodeWith(concurrency) {
  const underWay = [];
  const replies = [];
  const hold = (name, value) => new Promise((resolve) => underWay.push({ name, end: () => resolve(value) }));
  const store = {
    readLabel: async () => undefined,
    list: async () => ['a', 'b'].map((key) => ({ key, slot: 0, version: 0 })),
    get: ({ key }) => hold(`get ${key}`, Buffer.from('piece')),
    delete: ({ key }) => hold(`delete ${key}`),
  };
  const node = new StorageNode(await PieceKeeper.of(store, concurrency), { priority: 'none', concurrency });
  const origin = { replied: ({ id }, { status, data }) => replies.push(`${id} ${status} ${data}`.trim()) };
  let ids = 0;
  return {
    node,
    replies,
    names: () => underWay.map(({ name }) => name),
    read(key) {
      const task = new NodeTask(
        'read',
        ids++,
        0,
        { key, version: 0, serviceSeconds: REAL_SERVICE, record: NO_BYTES },
        origin,
      );
      node.add(task);
      return task;
    },
    async end(place) {
      underWay.splice(place, 1)[0].end();
      await turn();
    },
  };
}

test('the store gets as many reads at once as the concurrency, and they end in any order', async () => {
  const { read, names, end, replies } = await nodeWith(2);
  for (const key of ['a', 'a', 'b']) read(key);
  expect(names()).toEqual(['get a', 'get a']);
  await end(1);
  expect([names(), replies]).toEqual([['get a', 'get b'], ['1 ok piece']]);
});

test.each([
  [1, ['get a']],
  [4, ['get a', 'get b']],
])('at concurrency %i a piece is not deleted under a read', async (concurrency, started) => {
  const { node, read, names, end } = await nodeWith(concurrency);
  read('a');
  node.keeper.release('a', 1);
  read('b');
  expect(names()).toEqual(started);
  await end(0);
  expect(names().at(-1)).toBe('delete a');
});

test.each([
  ['queued', 'sent', ['1 lost', '0 ok piece']],
  ['queued', 'dropped', ['1 lost', '0 lost']],
  ['none', 'sent', ['0 ok piece', '1 ok piece']],
])('under cancel %s with late pieces %s, each withdrawn task gets one reply', async (cancel, latePieces, expected) => {
  const { node, read, names, end, replies } = await nodeWith(1);
  for (const task of [read('a'), read('b')]) node.withdraw(task, { cancel, latePieces });
  while (names().length > 0) await end(0);
  expect(replies).toEqual(expected);
});

test('a started read runs to its end even under cancel all, and is not sent', async () => {
  const { node, read, names, end, replies } = await nodeWith(1);
  node.cancel(read('a'));
  read('b');
  expect(names()).toEqual(['get a']);
  await end(0);
  await end(0);
  expect(replies).toEqual(['1 ok piece']);
});

const setupFor = (settings) =>
  setupOf(scenarioOf(settings), { namespace: 'test', isTemporary: true, peerAddresses: ['127.0.0.1:1'] });

test.each([
  [{}, 1],
  [{ cluster: { concurrency: 2 } }, 2],
  [{ cluster: { stalls: { everySeconds: 1, forSeconds: 1 } } }, 2],
  [{ reads: { cancel: 'none' } }, 2],
])('%j needs protocol %i', (settings, protocol) => {
  expect(protocolFor(setupFor(settings))).toBe(protocol);
});

test('a process with too few threads for the disk refuses, and says how to start it', () => {
  const hello = { protocol: 2, nodes: [0], setup: setupFor({ cluster: { store: 'disk', concurrency: 8 } }) };
  vi.stubEnv('UV_THREADPOOL_SIZE', '4');
  expect(() => checkHello(hello, undefined)).toThrow('UV_THREADPOOL_SIZE=8');
  vi.stubEnv('UV_THREADPOOL_SIZE', '8');
  expect(checkHello(hello, undefined).setup.concurrency).toBe(8);
});
