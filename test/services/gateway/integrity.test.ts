import { rmSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../../services/node/connection.ts';
import { eventually } from '../../support/cli.ts';
import { diceOf } from '../../support/fault-schedules.ts';
import { GARBAGE, INITIAL, violationsOf } from '../../support/history.ts';
import { constant, exponential } from '../../support/scenario.ts';
import { inProcessCluster } from '../../support/served-cluster.ts';

const textAt = async (gateway, key) => {
  const { status, body } = await gateway.get(key);
  return status === 200 ? `${body}` : status;
};
const piecesAt = (cluster, node, key) => cluster.node(node).keeper.ledger.piecesOf(key);

function gate() {
  let open: () => void;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  onTestFinished(() => open());
  return { opened, open };
}

/** The node's next write waits for the returned function, and then fails. */
function failNextWrite(cluster, node) {
  const { opened, open } = gate();
  const failure = opened.then(() => ({ status: 'error', data: Buffer.from('the disk is full') }));
  vi.spyOn(cluster.node(node).keeper, 'write').mockReturnValueOnce(failure);
  return open;
}

test.each([0, 3])('an overwrite that fails at node %i says why, and leaves the old object', async (node) => {
  const cluster = await inProcessCluster();
  const gateway = await cluster.gateway();
  await gateway.put('a', 'old');
  failNextWrite(cluster, node)();
  const { status, body } = await gateway.put('a', 'new');
  expect([status, `${body}`]).toEqual([503, expect.stringContaining(`node ${node}: the disk is full`)]);
  expect(await textAt(gateway, 'a')).toBe('old');
  await eventually(() => [0, 1, 2, 3, 4].every((other) => piecesAt(cluster, other, 'a').length === 1), 'the abort');
  expect(await textAt(await cluster.gateway(), 'a')).toBe('old');
});

test('a failed overwrite is not read while its pieces linger, by a gateway that is new to the object', async () => {
  const cluster = await inProcessCluster();
  const [gateway, other] = [await cluster.gateway(), await cluster.gateway()];
  await other.put('a', 'old');
  const [failFirst, failLast] = [3, 4].map((node) => failNextWrite(cluster, node));
  const failing = gateway.put('a', 'new');
  await eventually(() => [0, 1, 2].every((node) => piecesAt(cluster, node, 'a').length === 2), 'three new pieces');
  failFirst();
  expect((await failing).status).toBe(503);
  expect(await textAt(gateway, 'a')).toBe('old');
  failLast();
  await eventually(() => piecesAt(cluster, 0, 'a').length === 1, 'the abort');
  expect(await textAt(gateway, 'a')).toBe('old');
});

test("a read that surveys the nodes while an object's first write ends gets that object", async () => {
  const cluster = await inProcessCluster({ writes: { policy: 'parallel' } });
  const gateway = await cluster.gateway();
  const [writes, lastAnswer] = [gate(), gate()];
  for (const node of [2, 3, 4]) {
    const { keeper } = cluster.node(node);
    vi.spyOn(keeper, 'write').mockImplementationOnce((...order) => writes.opened.then(() => keeper.write(...order)));
  }
  const putting = gateway.put('a', 'first');
  await eventually(() => [0, 1].every((node) => piecesAt(cluster, node, 'a').length === 1), 'two pieces');
  const { call } = Connection.prototype;
  let asked = 0;
  const calls = vi.spyOn(Connection.prototype, 'call').mockImplementation(function (hosted, name, argument) {
    const answer = call.call(this, hosted, name, argument);
    return name === 'stat' && ++asked === 5 ? lastAnswer.opened.then(() => answer) : answer;
  });
  onTestFinished(() => calls.mockRestore());
  const getting = textAt(gateway, 'a');
  await eventually(() => asked >= 5, 'the survey');
  writes.open();
  expect((await putting).status).toBe(204);
  lastAnswer.open();
  expect(await getting).toBe('first');
});

test("a gateway's own unfinished write does not hide another gateway's finished one", async () => {
  const cluster = await inProcessCluster({ writes: { policy: 'parallel' } });
  const [gateway, other] = [await cluster.gateway(), await cluster.gateway()];
  await gateway.put('a', 'first');
  // As when the other gateway has a long read out, which keeps the old version on the nodes.
  for (let node = 0; node < 5; node++) vi.spyOn(cluster.node(node).keeper, 'release').mockImplementation(() => {});
  await other.put('a', 'second');
  const fail = failNextWrite(cluster, 4);
  const failing = gateway.put('a', 'third');
  await eventually(() => [0, 1, 2, 3].every((node) => piecesAt(cluster, node, 'a').length === 3), 'the third write');
  expect(await textAt(gateway, 'a')).toBe('second');
  fail();
  await failing;
});

test('a write that times out and then reaches its quorum can be read', async () => {
  const cluster = await inProcessCluster({ writes: { service: constant(0.003) }, run: { timeoutSeconds: 1 } });
  const gateway = await cluster.gateway();
  await gateway.put('a', 'old');
  cluster.node(4).setPace(0);
  expect((await gateway.put('a', 'late')).status).toBe(503);
  cluster.node(4).setPace(1);
  await eventually(async () => (await textAt(gateway, 'a')) === 'late', 'the late write');
});

test("two gateways see each other's writes and deletions", async () => {
  const cluster = await inProcessCluster();
  const gateways = [await cluster.gateway(), await cluster.gateway()];
  for (let turn = 0; turn < 12; turn++) {
    const [writer, reader] = turn % 2 ? gateways : gateways.toReversed();
    const isDeletion = turn % 3 === 2;
    await (isDeletion ? writer.delete('a') : writer.put('a', `${turn}`));
    expect(await textAt(reader, 'a')).toBe(isDeletion ? 404 : `${turn}`);
  }
});

/** Six clients read and write one key through any of the gateways, 25 times each and for as long as `chaos` lasts. */
async function historyThrough(gateways, chaos = async () => {}) {
  const contentOf = (value) => `${value};`.repeat(500);
  await gateways[0].put('a', contentOf(INITIAL));
  const history = [];
  let tick = 0;
  let isCalm = false;
  const client = async (_, lane) => {
    const { pick } = diceOf(lane, 'test/clients');
    for (let i = 0; i < 25 || !isCalm; i++) {
      const entry = { op: pick(['read', 'read', 'write']), key: 'a', begin: tick++, value: `${lane}.${i}` };
      const { get, put } = pick(gateways);
      const { status, body } = await (entry.op === 'read' ? get('a') : put('a', contentOf(entry.value)));
      const [named] = `${body}`.split(';');
      if (entry.op === 'read') entry.value = `${body}` === contentOf(named) ? named : GARBAGE;
      history.push({ ...entry, end: tick++, outcome: { 200: 'ok', 204: 'ok', 503: 'failed' }[status] });
    }
  };
  const calm = chaos().finally(() => {
    isCalm = true;
  });
  await Promise.all([calm, ...Array.from({ length: 6 }, client)]);
  expect(violationsOf(history, { sent: tick / 2, hasOneCoordinator: false })).toEqual([]);
  return history;
}

const emulated = { service: exponential(0.003) };
test.each([
  ['one gateway', 1, { cluster: { store: 'disk' } }],
  [
    'one gateway and a quorum of 3',
    1,
    { reads: { ...emulated, policy: 'random' }, writes: { ...emulated, quorum: 3 } },
  ],
  ['three gateways', 3, {}],
  ['two gateways and a quorum of 3', 2, { reads: emulated, writes: { ...emulated, quorum: 3, policy: 'parallel' } }],
])('concurrent writes and reads of one key through %s', async (_name, count, options) => {
  const cluster = await inProcessCluster(options);
  const history = await historyThrough(await Promise.all(Array.from({ length: count }, cluster.gateway)));
  // Only another gateway's writes can starve a read.
  expect(history.filter(({ op, outcome }) => outcome !== 'ok' && (count === 1 || op === 'write'))).toEqual([]);
  expect(history.some(({ op, outcome }) => op === 'read' && outcome === 'ok')).toBe(true);
  await eventually(
    () => [0, 1, 2, 3, 4].every((node) => piecesAt(cluster, node, 'a').length === 1),
    'old versions to go',
  );
});

test.each([
  ['disk', 5],
  ['memory', 5],
  ['disk', 4],
])('two gateways stay right while %s nodes restart in turn, at a quorum of %i', async (store, quorum) => {
  const cluster = await inProcessCluster({ cluster: { store }, writes: { quorum } });
  const gateways = [await cluster.gateway(), await cluster.gateway()];
  const history = await historyThrough(gateways, async () => {
    for (const node of [0, 3, 1, 4]) {
      await cluster.stop([node]);
      for (const gateway of gateways) await gateway.sees([node], false);
      await cluster.restart([node]);
      for (const gateway of gateways) await gateway.sees([node], true);
      await eventually(() => piecesAt(cluster, node, 'a').length > 0, 'a piece');
    }
  });
  expect(history.some(({ op, outcome }) => op === 'read' && outcome === 'ok')).toBe(true);
  await gateways[0].put('a', 'last');
  expect(await textAt(gateways[1], 'a')).toBe('last');
});

test.each([
  [5, 503, 'old'],
  [4, 204, 'new'],
])('with the primary dead and a quorum of %i, a write gets %i', async (quorum, status, text) => {
  const cluster = await inProcessCluster({ writes: { quorum } });
  const gateway = await cluster.gateway();
  await gateway.put('a', 'old');
  await cluster.stop([0]);
  await gateway.sees([0], false);
  expect((await gateway.put('a', 'new')).status).toBe(status);
  expect(await textAt(gateway, 'a')).toBe(text);
});

test.each(['with its data', 'wiped'])('a node that returns %s is repaired', async (how) => {
  const cluster = await inProcessCluster({ cluster: { store: 'disk' }, writes: { quorum: 4 } });
  const gateway = await cluster.gateway();
  const keys = ['kept', 'replaced', 'deleted', 'added'];
  for (const key of keys.slice(0, 3)) await gateway.put(key, 'old');
  await eventually(() => piecesAt(cluster, 1, 'deleted').length === 1, 'the last piece');
  await cluster.stop([1]);
  await gateway.sees([1], false);
  await Promise.all([gateway.put('replaced', 'new'), gateway.delete('deleted'), gateway.put('added', 'new')]);
  if (how === 'wiped') rmSync(cluster.folderOf(1), { recursive: true });
  await cluster.restart([1]);
  await gateway.sees([1], true);
  const versionsAt = (node) => `${keys.map((key) => piecesAt(cluster, node, key).map(({ version }) => version))}`;
  await eventually(() => versionsAt(1) === versionsAt(0), 'the repair');
  await cluster.stop([0, 4]);
  expect(await Promise.all(keys.map((key) => textAt(gateway, key)))).toEqual(['old', 'new', 404, 'new']);
});

test('a corrupt piece is never served, and the read that meets it has it rebuilt', async () => {
  const cluster = await inProcessCluster({ reads: { service: constant(0), policy: 'round-robin' } });
  const gateway = await cluster.gateway();
  await gateway.put('a', 'sound');
  const { keeper } = cluster.node(0);
  const stored = () => keeper.read({ key: 'a', ...piecesAt(cluster, 0, 'a')[0] }).data;
  const sound = Buffer.from(stored());
  for (const _ of ['once', 'twice']) await keeper.corrupt('a');
  expect(stored()).not.toEqual(sound);
  expect(await textAt(gateway, 'a')).toBe('sound');
  await eventually(() => stored().equals(sound), 'the repair');
  for (const node of [0, 1, 2]) await cluster.node(node).keeper.corrupt('a');
  expect(await textAt(gateway, 'a')).toBe(503);
});

test('an object of which too few pieces are left is unavailable, not absent, and can be deleted', async () => {
  const cluster = await inProcessCluster();
  const gateway = await cluster.gateway();
  await gateway.put('a', 'doomed');
  await cluster.stop([0, 1, 2]);
  await gateway.sees([0, 1, 2], false);
  await cluster.restart([0, 1, 2]);
  await gateway.sees([0, 1, 2], true);
  expect([await textAt(gateway, 'a'), await textAt(await cluster.gateway(), 'a')]).toEqual([503, 503]);
  expect([(await gateway.delete('a')).status, await textAt(gateway, 'a')]).toEqual([204, 404]);
});
