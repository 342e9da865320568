import { once } from 'node:events';
import { closeSync, openSync, readdirSync, statSync, writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ByteRange } from '../../core/codes/byte-range.ts';
import { NOWHERE } from '../../core/placement.ts';
import { atOnce } from '../../core/steps.ts';
import { parseAddress } from '../../services/access.ts';
import { setupOf } from '../../services/client/cluster-plan.ts';
import { connectAll, preload } from '../../services/load/closed-loop.ts';
import { contentsOf } from '../../services/load/object-contents.ts';
import { isRangeOf } from '../../services/load/range-check.ts';
import { NodeServer } from '../../services/node/node-server.ts';
import { DiskStore } from '../../services/stores/disk-store.ts';
import { scratchFolder } from '../support/cli.ts';
import { constant, scenarioOf } from '../support/scenario.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

/** Counts the bytes that the nodes send. */
async function meterBefore(address) {
  const meter = { address: '', bytes: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ ...parseAddress(address), noDelay: true });
    far.on('data', (chunk) => {
      meter.bytes += chunk.length;
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(meter, { address: `127.0.0.1:${server.address().port}` });
}

/** Nodes that hold object 0. */
async function clusterWith({ storage, cluster: given = {}, reads = {} }) {
  const dataFolder = scratchFolder();
  const server = await NodeServer.start({ host: '127.0.0.1', port: 0, stores: { dataFolder } });
  onTestFinished(() => server.close());
  const meter = await meterBefore(server.address);
  const scenario = scenarioOf({
    storage,
    cluster: { failureTimeoutSeconds: 600, repair: false, ...given },
    reads: { policy: 'data-first', service: constant(0), range: { bytes: 1, share: 1, from: 'all' }, ...reads },
  });
  const addresses = new Array(scenario.cluster.nodes).fill(meter.address);
  const plan = {
    addresses,
    setup: setupOf(scenario, { namespace: 'test', isTemporary: true, peerAddresses: addresses }),
  };
  const contents = contentsOf(scenario);
  await preload(scenario, plan, [0], contents);
  const cluster = await connectAll(scenario, plan);
  onTestFinished(() => cluster.close());
  const { k, objectBytes } = scenario.storage;
  const read = (offsetBytes, bytes, { isCovering = true, without = [] } = {}) => {
    const request = cluster.request('read', 0, 0);
    request.range = new ByteRange(offsetBytes, bytes, objectBytes, k, isCovering);
    request.nodes = request.nodes.map((node, slot) => (without.includes(slot) ? NOWHERE : node));
    return new Promise((resolve) =>
      cluster.read(request, (exchange) => resolve({ ...exchange, bytes: Buffer.concat(exchange.parts ?? []) })),
    );
  };
  return { cluster, read, meter, dataFolder, object: contents.of(0, 0) };
}

const statesOf = ({ request }) => Array.from(request.tasks, (task) => task?.state);

/** Byte by byte, as the description has it. */
function stripedBytesOf(object, k, { offsetBytes, bytes }) {
  const fragmentBytes = Math.ceil(object.length / k);
  const columns = Math.ceil(bytes / k);
  const byteAt = (fragment, column) =>
    object[fragment * fragmentBytes + ((Math.floor(offsetBytes / k) + column) % fragmentBytes)] ?? 0;
  return Buffer.from(Uint8Array.from({ length: k * columns }, (_, i) => byteAt(Math.floor(i / columns), i % columns)));
}

// Fragments have 33,334 bytes, and the last is padded.
const OBJECT_BYTES = 100_000;
const RANGES = [
  [0, 1],
  [16_380, 10],
  [33_334, 33_334],
  [30_000, 5000],
  [100, 70_000],
  [99_990, 10],
  [0, 100_000],
];

test.each([
  ['mds', 5, 'memory', [[], [0], [1, 2]]],
  ['mds', 5, 'disk', [[], [0, 2]]],
  ['repetition', 6, 'memory', [[0, 3, 4]]],
])(
  'ranges under %s with n = %i come right from the %s store, healthy and degraded',
  async (code, n, store, outages) => {
    const { read, object } = await clusterWith({
      storage: { code, n, k: 3, objectBytes: OBJECT_BYTES },
      cluster: { store },
    });
    for (const without of outages) {
      for (const [offsetBytes, bytes] of RANGES) {
        const where = `${bytes} bytes from ${offsetBytes} without ${without}`;
        const covering = await read(offsetBytes, bytes, { without });
        expect(covering.bytes.equals(object.subarray(offsetBytes, offsetBytes + bytes)), where).toBe(true);
        const striped = await read(offsetBytes, bytes, { without, isCovering: false });
        expect(striped.bytes.equals(stripedBytesOf(object, 3, { offsetBytes, bytes })), where).toBe(true);
      }
    }
  },
);

test("only the range's bytes cross the wire, and leave the disk", async () => {
  const { read, meter } = await clusterWith({
    storage: { n: 3, k: 2, objectBytes: 2 ** 20 },
    cluster: { store: 'disk' },
  });
  const [whole, spans] = [vi.spyOn(DiskStore.prototype, 'get'), vi.spyOn(DiskStore.prototype, 'getSpans')];
  onTestFinished(() => vi.restoreAllMocks());
  const sentFor = async (options) => {
    const before = meter.bytes;
    await read(20_000, 5000, options);
    return meter.bytes - before;
  };
  // A frame's header, a reply's fields and a record's header.
  const headers = 16 + 24 + 32;
  expect(await sentFor({})).toBe(headers + 5000);
  expect(await sentFor({ isCovering: false })).toBe(2 * (headers + 2500));
  expect(await sentFor({ without: [0] })).toBe(2 * (headers + 5000));
  expect(whole).not.toHaveBeenCalled();
  expect(spans.mock.calls.flatMap(([, each]) => each.map(({ start, end }) => end - start))).toEqual(
    new Array(5).fill(2 ** 14),
  );
});

test.each(['memory', 'disk'])('a corrupt fault spoils a piece in the %s store for every range', async (store) => {
  const { cluster, read, object } = await clusterWith({
    storage: { n: 3, k: 2, objectBytes: OBJECT_BYTES },
    cluster: { store },
  });
  await cluster.call(0, 'corrupt', { node: 0, key: 'object-0' });
  for (const bytes of [10, 50_000]) {
    const exchange = await read(0, bytes);
    expect(statesOf(exchange)).toEqual(['corrupt', 'ok', 'ok']);
    expect(exchange.bytes.equals(object.subarray(0, bytes))).toBe(true);
  }
});

test('damage on the disk that no node was told of is found in the blocks that are read', async () => {
  const { read, object, dataFolder } = await clusterWith({
    storage: { n: 3, k: 2, objectBytes: OBJECT_BYTES },
    cluster: { store: 'disk' },
  });
  const name = readdirSync(dataFolder, { recursive: true }).find((each) => /node-0.*\.piece$/.test(each));
  const file = openSync(join(dataFolder, name), 'r+');
  writeSync(file, Buffer.from([~object[49_999]]), 0, 1, statSync(join(dataFolder, name)).size - 1);
  closeSync(file);
  expect(statesOf(await read(0, 10))).toEqual(['ok', undefined, undefined]);
  const exchange = await read(49_990, 10);
  expect(statesOf(exchange)).toEqual(['corrupt', 'ok', 'ok']);
  expect(exchange.bytes).toEqual(object.subarray(49_990, 50_000));
});

test('a hedge decodes a range whose own fragment is slow', async () => {
  const { cluster, read, object } = await clusterWith({
    storage: { n: 4, k: 2, objectBytes: OBJECT_BYTES },
    reads: { hedgeAfterSeconds: 0.005 },
  });
  await cluster.call(0, 'pace', { node: 0, pace: 0 });
  const exchange = await read(49_000, 3000);
  expect(statesOf(exchange)[0]).toBe('cancelled');
  expect(exchange.bytes.equals(object.subarray(49_000, 52_000))).toBe(true);
});

test.each([
  ['a covering range', 100, new ByteRange(30, 10, 100, 3, true)],
  ['the padded end of a striped one', 100, new ByteRange(90, 10, 100, 3, false)],
  ['a read that is longer than what was written', 7, new ByteRange(0, 40, 100, 3, false)],
  ['a read of an empty object', 0, new ByteRange(0, 9, 100, 3, false)],
])('the check of %s notices any one wrong byte', (_, objectBytes, range) => {
  const object = seededBytes(objectBytes);
  const right = range.isCovering ? Buffer.from(object.subarray(30, 40)) : stripedBytesOf(object, 3, range);
  const size = range.isCovering ? 4 : range.common.bytes;
  const isRight = (bytes) =>
    atOnce(
      isRangeOf(
        [0, 1, 2].map((i) => bytes.subarray(i * size, (i + 1) * size)),
        range,
        object,
        3,
      ),
    );
  expect(isRight(right)).toBe(true);
  expect(isRight(right.subarray(0, -1))).toBe(false);
  for (const at of right.keys()) expect(isRight(right.map((byte, i) => byte ^ Number(i === at)))).toBe(false);
});

test("a cancel that outlives its connection removes no other read's task", async () => {
  const { cluster, read } = await clusterWith({ storage: { n: 1, k: 1 } });
  const { request } = await read(0, 10, { isCovering: false });
  const [task] = request.tasks;
  const back = new Promise((resolve) => {
    cluster.onNodeUp = resolve;
  });
  cluster.linkTo(0).close();
  await back;
  // It gets the same id on the new connection.
  const next = read(0, 10, { isCovering: false });
  cluster.cancel(task);
  await cluster.call(0, 'work', { node: 0 });
  cluster.giveUp();
  expect((await next).outcome).toBe('ok');
});
