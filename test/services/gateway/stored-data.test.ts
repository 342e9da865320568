// What operators do to a lasting cluster. test/reference/operator-history.test.ts plays these in random sequences.
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { packagePath } from '../../../harness/base/package-paths.ts';
import { LiveCluster } from '../../../services/client/live-cluster.ts';
import { ObjectClient } from '../../../services/gateway/object-client.ts';
import { HostedCluster } from '../../../services/node/hosted-cluster.ts';
import { encodeObject } from '../../../services/object-coding.ts';
import { headerOf } from '../../../services/piece-record.ts';
import { DiskStore } from '../../../services/stores/disk-store.ts';
import { openStore } from '../../../services/stores/open-store.ts';
import { eventually } from '../../support/cli.ts';
import { seededBytes } from '../../support/seeded-bytes.ts';
import { inProcessCluster } from '../../support/served-cluster.ts';

afterEach(() => vi.restoreAllMocks());

/** A gateway would give absent nodes ten seconds. This waits only until each has answered or failed. */
function startAtOnce() {
  vi.spyOn(LiveCluster.prototype, 'whenAllUp').mockImplementation(function () {
    const isSettled = (node) => !this.whyDown(node)?.message.includes('still opening');
    return eventually(() => [...this.nodesUp().keys()].every(isSettled), 'the nodes');
  });
}

/** Holds every repair pass at its first object, until the function that this gives is called. */
function holdRepair() {
  let resume = null;
  const held = new Promise((resolve) => {
    resume = resolve;
  });
  const { scrub } = ObjectClient.prototype;
  vi.spyOn(ObjectClient.prototype, 'scrub').mockImplementation(async function (key) {
    await held;
    return scrub.call(this, key);
  });
  return resume;
}

/** A node may remove an empty folder meanwhile. */
function filesIn(folder, ending = '') {
  try {
    return readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.endsWith(ending))
      .map((entry) => join(entry.parentPath, entry.name));
  } catch (error) {
    if (error.code !== 'ENOENT' || error.path === folder) throw error;
    return filesIn(folder, ending);
  }
}

const headerIn = (path) => ((file) => headerOf(file.subarray(file.indexOf('\n') + 1)))(readFileSync(path));

async function onDisk(n, k, { quorum = n, cluster, ...rest } = {}) {
  const served = await inProcessCluster({
    storage: { n, k },
    cluster: { store: 'disk', ...cluster },
    writes: { quorum },
    ...rest,
  });
  const all = [...served.hosts.keys()];
  const root = dirname(served.folderOf(0));
  const whileStopped = async (nodes, change) => {
    await served.stop(nodes);
    for (const node of nodes) await change(served.folderOf(node), node);
    await served.restart(nodes);
  };
  const labelOf = (node) =>
    filesIn(served.folderOf(node), 'label.json').map((path) => JSON.parse(readFileSync(path, 'utf8')).label)[0];
  return {
    ...served,
    all,
    labelOf,
    whileStopped,
    snapshot: () =>
      filesIn(root)
        .map((path) => [path, readFileSync(path, 'hex')])
        .sort(),
    wipe: (nodes) => whileStopped(nodes, (folder) => rmSync(folder, { recursive: true, force: true })),
    unlabel: (nodes) => whileStopped(nodes, (folder) => filesIn(folder, 'label.json').map((path) => rmSync(path))),
    caughtUp: (nodes) => eventually(() => nodes.every((node) => labelOf(node)?.isCaughtUp), 'the nodes to catch up'),
    /** Through a gateway that then stops, once every piece is stored. */
    async store(objects) {
      const gateway = await served.gateway({
        writes: { ...served.scenario.writes, quorum: n },
        order: served.hosts.slice(0, served.scenario.cluster.nodes),
      });
      for (const [key, text] of Object.entries(objects)) expect((await gateway.put(key, text)).status).toBe(204);
      await gateway.close();
    },
  };
}

const answerOf = ({ status, body }) => (status === 200 ? `${body}` : status === 503 ? JSON.parse(body).error : status);
const read = async (gateway, key) => answerOf(await gateway.get(key));

test('an overwrite during the repair of two copies out of three is never undone', async () => {
  const cluster = await onDisk(3, 1, { quorum: 2 });
  await cluster.store({ a: 'old', b: 'old', c: 'old' });
  await cluster.wipe([0, 1]);
  const resume = holdRepair();
  const gateway = await cluster.gateway();
  // The survivor answers last.
  const { call } = LiveCluster.prototype;
  vi.spyOn(LiveCluster.prototype, 'call').mockImplementation(function (node, ...rest) {
    const answer = call.call(this, node, ...rest);
    return node === 2 ? answer?.then((value) => new Promise((resolve) => setTimeout(resolve, 20, value))) : answer;
  });
  expect((await gateway.put('c', 'new')).status).toBe(204);
  expect([await read(gateway, 'b'), (await gateway.delete('b')).status]).toEqual(['old', 204]);
  expect(await read(gateway, 'never')).toMatch(/Nodes 0, 1 are new and not yet repaired. Try again/);
  resume();
  await cluster.caughtUp([0, 1]);
  await gateway.close();
  const next = await cluster.gateway();
  expect(await Promise.all(['a', 'b', 'c', 'never'].map((key) => read(next, key)))).toEqual(['old', 404, 'new', 404]);
});

test('new nodes prove nothing, also to the gateway after one that died during their repair', async () => {
  const cluster = await onDisk(3, 1, { quorum: 2 });
  await cluster.store({ a: 'old' });
  await cluster.wipe([0, 1]);
  holdRepair();
  await (await cluster.gateway()).close();
  vi.restoreAllMocks();
  await cluster.stop([2]);
  startAtOnce();
  const gateway = await cluster.gateway();
  for (const answer of [await gateway.get('a'), await gateway.put('a', 'new'), await gateway.delete('a')]) {
    expect(answerOf(answer)).toMatch(/Node 2 is down, and nodes 0, 1 are new and not yet repaired. Start each node/);
  }
  await cluster.restart([2]);
  await cluster.caughtUp([0, 1]);
  await cluster.stop([2]);
  await eventually(async () => (await read(gateway, 'never')) === 404, 'the gateway to trust them');
  expect(await read(gateway, 'a')).toBe('old');
});

test.each([
  [3, 1, [1, 2]],
  [3, 1, [2]],
  [5, 3, [2, 3, 4]],
])('(%i,%i) with only new, empty nodes up, and %j down, answers 503 and writes nothing', async (n, k, down) => {
  const cluster = await onDisk(n, k, { quorum: k });
  await cluster.store({ a: 'old' });
  await cluster.wipe(cluster.all.filter((node) => !down.includes(node)));
  await cluster.stop(down);
  const before = cluster.snapshot();
  startAtOnce();
  const gateway = await cluster.gateway();
  for (const answer of [await gateway.get('a'), await gateway.put('a', 'new'), await gateway.delete('a')]) {
    expect(answerOf(answer)).toMatch(/cannot show whether this cluster is new.* Start each node that is down/);
  }
  expect(cluster.snapshot()).toEqual(before);
  await cluster.restart(down);
  await eventually(async () => (await read(gateway, 'a')) === 'old', 'the object');
});

test('a new cluster serves without a node that could hide no object, and gives 404 once it has seen it', async () => {
  const cluster = await onDisk(5, 3, { quorum: 4 });
  await cluster.stop([4]);
  startAtOnce();
  const gateway = await cluster.gateway();
  expect([(await gateway.put('a', 'text')).status, await read(gateway, 'a')]).toEqual([204, 'text']);
  expect(await read(gateway, 'never')).toMatch(/whether this object exists. Node 4 is down/);
  await cluster.restart([4]);
  await eventually(async () => (await read(gateway, 'never')) === 404, 'a 404');
});

test('a node whose folder is removed while it runs is noticed and repaired', async () => {
  const cluster = await onDisk(3, 2);
  const gateway = await cluster.gateway();
  await gateway.put('a', 'before');
  const { keeper } = cluster.node(1);
  rmSync(cluster.folderOf(1), { recursive: true });
  // A piece of a write that fails elsewhere makes the folder again.
  await keeper.write({ key: 'stray', slot: 1, version: 9 }, encodeObject(cluster.scenario.storage, null, 9)[1]);
  await eventually(async () => (await gateway.put('b', 'after')).status === 204, 'a write');
  await cluster.caughtUp([1]);
  await cluster.stop([0]);
  await eventually(async () => (await read(gateway, 'a')) === 'before', 'the object');
});

test('a node that has lost its pieces and kept its label proves nothing either', async () => {
  const cluster = await onDisk(2, 1);
  await cluster.store({ a: 'text' });
  await cluster.whileStopped([0], (folder) => filesIn(folder, '.piece').map((path) => rmSync(path)));
  await cluster.stop([1]);
  startAtOnce();
  expect(await read(await cluster.gateway(), 'a')).toMatch(/node 0 is new and not yet repaired/);
});

test.each([
  ['is a backup with its old label', 3],
  ['missed writes under a lower quorum', 2],
])('a node that %s does not speak for the others before its repair', async (_, quorum) => {
  const served = await onDisk(3, 1, { quorum });
  await served.store({ a: 'old' });
  cpSync(served.folderOf(0), served.folderOf('copy'), { recursive: true });
  await served.store({ a: 'new', b: 'new' });
  await served.whileStopped([0], (folder) => {
    rmSync(folder, { recursive: true });
    renameSync(served.folderOf('copy'), folder);
  });
  holdRepair();
  // The stale node is the first to answer.
  const { call } = LiveCluster.prototype;
  vi.spyOn(LiveCluster.prototype, 'call').mockImplementation(async function (node, ...rest) {
    if (node !== 0 && rest[0] === 'stat') await call.call(this, 0, 'stat', { ...rest[1], node: 0 });
    return call.call(this, node, ...rest);
  });
  const gateway = await served.gateway({ writes: { ...served.scenario.writes, quorum: 3 } });
  for (const key of ['a', 'b']) expect(`${(await gateway.get(key)).body}`).toBe('new');
});

test('a higher quorum is counted on only once the writes of the lower one are repaired', async () => {
  startAtOnce();
  const served = await onDisk(3, 1, { quorum: 2 });
  await served.store({ a: 'old' });
  const low = await served.gateway();
  await served.stop([0]);
  await low.sees([0], false);
  expect((await low.put('a', 'new')).status).toBe(204);
  await low.close();
  await served.stop([1, 2]);
  await served.restart([0]);
  const high = await served.gateway({ writes: { ...served.scenario.writes, quorum: 3 } });
  expect([await read(high, 'a'), await high.health()]).toEqual([expect.stringContaining('1, 2 are down'), 503]);
  await served.restart([1, 2]);
  await eventually(() => served.all.every((node) => served.labelOf(node).quorum === undefined), 'the repair');
  await served.stop([1, 2]);
  await high.sees([1, 2], false);
  expect([await read(high, 'a'), await high.health()]).toEqual(['new', 200]);
});

test('data without labels opens with one node down and another that missed a write', async () => {
  startAtOnce();
  const served = await onDisk(3, 1, { quorum: 2 });
  await served.store({ a: 'text' });
  const before = filesIn(served.folderOf(2), '.piece');
  await served.store({ b: 'text' });
  await served.unlabel(served.all);
  await served.whileStopped([2], (folder) => rmSync(filesIn(folder, '.piece').find((path) => !before.includes(path))));
  await served.stop([1]);
  const gateway = await served.gateway();
  expect(await read(gateway, 'a')).toBe('text');
  expect(await read(gateway, 'b')).toContain('Node 1 is down');
});

test('data without labels is not trusted where a repair was cut short, and opens on a full disk', async () => {
  const cluster = await onDisk(3, 1, { quorum: 2 });
  await cluster.store({ a: 'text', b: 'text' });
  await cluster.unlabel(cluster.all);
  await cluster.whileStopped([0, 1], (folder) => rmSync(filesIn(folder, '.piece')[0]));
  vi.spyOn(DiskStore.prototype, 'writeLabel').mockRejectedValue(new Error('the disk is full'));
  const resume = holdRepair();
  const gateway = await cluster.gateway();
  expect([await read(gateway, 'a'), await read(gateway, 'b')]).toEqual(['text', 'text']);
  expect(await read(gateway, 'never')).toMatch(/Nodes 0, 1 are new/);
  resume();
  await eventually(async () => (await read(gateway, 'never')) === 404, 'the repair');
});

test.each([true, false])(
  'an older version never stands in for one that a wipe cut short; repair: %s',
  async (repair) => {
    const cluster = await onDisk(4, 2, { quorum: 2, cluster: { repair } });
    await cluster.store({ a: 'old' });
    const writer = await cluster.gateway();
    // The two that take the write stay in reach of the survey; the other two store nothing and drop nothing.
    for (const node of [2, 3]) {
      vi.spyOn(cluster.node(node).keeper, 'write').mockReturnValue({ status: 'error', data: Buffer.from('full') });
      vi.spyOn(cluster.node(node).keeper, 'release').mockReturnValue();
    }
    expect((await writer.put('a', 'new')).status).toBe(204);
    await writer.close();
    await cluster.wipe([0]);
    await cluster.whileStopped([1, 2, 3], () => {});
    await cluster.gateway();
    await cluster.caughtUp([0]);
    const gateway = await cluster.gateway();
    expect(await read(gateway, 'a')).toMatch(/Too few pieces can be read .* PUT or DELETE it/);
    expect([(await gateway.put('a', 'again')).status, await read(gateway, 'a')]).toEqual([204, 'again']);
  },
);

test.each([
  ['labelled', false],
  ['without labels', true],
])('data that is %s refuses any other layout or order, and is left as it was', async (_name, isOld) => {
  const cluster = await onDisk(5, 3, { spareHosts: 1 });
  const hosts = cluster.hosts.slice(0, 5);
  await cluster.store({ a: 'first', b: 'second' });
  await cluster.wipe([1]);
  if (isOld) await cluster.unlabel([0, 2, 3, 4]);
  const before = cluster.snapshot();
  for (const [changes, advice] of [
    [{ storage: { n: 6, k: 3 } }, '--set storage.n=5'],
    [{ storage: { n: 4, k: 3 }, order: hosts.slice(0, 4) }, '--set storage.n=5'],
    [{ storage: { n: 5, k: 2 }, order: hosts }, '--set storage.k=3,'],
    [{ cluster: { store: 'disk', nodes: 6 } }, 'cluster.nodes'],
    [{ order: [...hosts.slice(1), hosts[0]] }, `--hosts ${hosts}.`],
    [{ order: [hosts[1], hosts[0], ...hosts.slice(2)] }, `--hosts ${hosts}.`],
  ]) {
    await expect(cluster.gateway(changes)).rejects.toThrow(advice);
  }
  expect(cluster.snapshot()).toEqual(before);
  const gateway = await cluster.gateway({ order: hosts });
  await cluster.caughtUp([1]);
  await cluster.stop([0, 4]);
  expect([await read(gateway, 'a'), await read(gateway, 'b')]).toEqual(['first', 'second']);
});

test('one process under two names is not taken for two hosts', async () => {
  const cluster = await onDisk(3, 2);
  const order = cluster.hosts.with(2, cluster.hosts[1].replace('127.0.0.1', 'localhost'));
  await expect(cluster.gateway({ order })).rejects.toThrow('are the same node process');
  await cluster.store({ a: 'text' });
  await expect(cluster.gateway({ order })).rejects.toThrow('are the same node process');
});

test('a start in the wrong order does not disturb a gateway that is running', async () => {
  const cluster = await onDisk(3, 2);
  const gateway = await cluster.gateway();
  const [first, second, third] = cluster.hosts;
  await expect(cluster.gateway({ order: [first, third, second] })).rejects.toThrow(`--hosts ${cluster.hosts}.`);
  expect((await gateway.put('a', 'text')).status).toBe(204);
  await cluster.stop([0]);
  expect(await read(gateway, 'a')).toBe('text');
});

test("another cluster's node, or another node's folder, is refused at the start and kept out later", async () => {
  const [cluster, other] = [await onDisk(3, 2), await onDisk(3, 2)];
  await cluster.store({ a: 'ours' });
  await other.store({ a: 'theirs', b: 'theirs' });
  const mixed = { order: cluster.hosts.with(0, other.hosts[0]) };
  await expect(cluster.gateway(mixed)).rejects.toThrow(/Node 0 .* another cluster/);
  await other.unlabel([0]);
  await expect(cluster.gateway(mixed)).rejects.toThrow(/Node 0 .* another cluster/);
  const gateway = await cluster.gateway();
  await cluster.whileStopped([2], (folder) => {
    rmSync(folder, { recursive: true });
    cpSync(cluster.folderOf(1), folder, { recursive: true });
    const copied = dirname(dirname(filesIn(folder)[0]));
    expect(basename(copied)).toBe('node-1');
    renameSync(copied, join(dirname(copied), 'node-2'));
  });
  await eventually(() => gateway.lines.some((line) => /Node 2 at .* has the data of node 1/.test(line)), 'a log line');
  expect([(await gateway.nodes())[2].up, await read(gateway, 'a')]).toEqual([false, 'ours']);
});

test('taking over data without labels can stop after any node', async () => {
  const cluster = await onDisk(3, 1, { quorum: 2 });
  await cluster.store({ a: 'text' });
  await cluster.unlabel(cluster.all);
  await cluster.stop([1, 2]);
  startAtOnce();
  await (await cluster.gateway()).close();
  expect(cluster.labelOf(0)).toMatchObject({ cluster: null, isCaughtUp: true });
  await cluster.stop([0]);
  await cluster.restart([1, 2]);
  const gateway = await cluster.gateway();
  expect([await read(gateway, 'a'), await read(gateway, 'never')]).toEqual(['text', 404]);
  await cluster.restart([0]);
  await eventually(() => cluster.all.every((node) => cluster.labelOf(node).hasMetAll), 'the naming');
  expect(new Set(cluster.all.map((node) => cluster.labelOf(node).cluster)).size).toBe(1);
});

test('a damaged label is written again, and one of a newer format is refused', async () => {
  const cluster = await onDisk(2, 1);
  await cluster.store({ a: 'text' });
  const edit = (from, to) =>
    cluster.whileStopped([0], (folder) => {
      const [path] = filesIn(folder, 'label.json');
      writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));
    });
  await edit('"storage.k":1', '"storage.k":2');
  const gateway = await cluster.gateway();
  await cluster.caughtUp([0]);
  expect([cluster.labelOf(0).layout['storage.k'], await read(gateway, 'a')]).toEqual([1, 'text']);
  await gateway.close();
  await edit('"formatVersion":1', '"formatVersion":2');
  await expect(cluster.gateway()).rejects.toThrow(/label has format 2.* Use a newer kofn/);
});

test.each([
  { code: 'mds', n: 4, k: 2 },
  { code: 'mds', n: 3, k: 3 },
])('a piece of $n, $k among those of (3,2) spoils no read, and is repaired', async (shape) => {
  const cluster = await onDisk(3, 2);
  await cluster.store({ a: 'some text' });
  const [path] = filesIn(cluster.folderOf(0), '.piece');
  const { version } = headerIn(path);
  const [foreign] = encodeObject(shape, Buffer.from('some text'), version);
  const store = await openStore('disk', { dataFolder: cluster.folderOf(0) }, { namespace: 'objects', node: 0 });
  await store.put({ key: 'a', slot: 0, version }, foreign);
  const gateway = await cluster.gateway({ reads: { ...cluster.scenario.reads, policy: 'round-robin' } });
  await eventually(async () => {
    expect(await read(gateway, 'a')).toBe('some text');
    return headerIn(path).n === 3 && headerIn(path).k === 2;
  }, 'the repair');
  expect(`${(await cluster.node(0).keeper.write({ key: 'a', slot: 0, version }, foreign)).data}`).toContain(
    '(3,2) mds',
  );
});

test('what the first release left after a start with n = 6 and an empty disk opens whole, and is mended', async () => {
  const cluster = await onDisk(5, 3);
  const fixture = packagePath('test', 'fixtures', 'formats', 'v1', 'hosts-after-wrong-n');
  for (const node of cluster.all) cpSync(join(fixture, `${node}`), cluster.folderOf(node), { recursive: true });
  const lengthsAt = (node) => filesIn(cluster.folderOf(node), '.piece').map((path) => headerIn(path).n);
  expect(lengthsAt(1)).toEqual([6, 6, 6, 6, 6]);
  const gateway = await cluster.gateway();
  for (const [key, bytes] of Object.entries({ empty: 0, 'photos/café 🙂': 101, replaced: 33, 'under six': 50 })) {
    expect((await gateway.get(key)).body).toEqual(seededBytes(bytes, key));
  }
  expect(await read(gateway, 'deleted')).toBe(404);
  await cluster.caughtUp(cluster.all);
  expect(cluster.all.flatMap(lengthsAt)).toEqual(new Array(25).fill(5));
});

test('nodes that keep no labels are judged by their pieces', async () => {
  vi.spyOn(HostedCluster.prototype, 'holdings').mockImplementation(function () {
    for (const node of this.nodes.keys()) this.serving.add(node);
    throw new Error('there is no call holdings.');
  });
  const cluster = await onDisk(3, 1, { quorum: 2 });
  await cluster.store({ a: 'old' });
  expect(cluster.labelOf(0)).toBeUndefined();
  await expect(cluster.gateway({ storage: { n: 3, k: 2 } })).rejects.toThrow('--set storage.k=1');
  await cluster.wipe([0, 1]);
  const resume = holdRepair();
  const gateway = await cluster.gateway();
  expect(gateway.lines.join()).toMatch(/nodes 0, 1, 2 .* no labels/);
  expect([await read(gateway, 'a'), await read(gateway, 'never')]).toEqual(['old', expect.stringContaining('not yet')]);
  resume();
  await eventually(async () => (await read(gateway, 'never')) === 404, 'the repair');
});
