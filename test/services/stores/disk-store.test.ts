import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, extname, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { RunError } from '../../../core/errors.ts';
import { encodeObject } from '../../../services/object-coding.ts';
import { isIntact } from '../../../services/piece-record.ts';
import { openStore } from '../../../services/stores/open-store.ts';
import { at, storeContract } from './contract.ts';

let root: string;
let folder: string;
beforeEach(() => {
  root = fs.mkdtempSync(join(tmpdir(), 'kofn-disk-'));
  folder = join(root, 'not', 'yet', 'data');
});
afterEach(() => {
  vi.restoreAllMocks();
  fs.rmSync(root, { recursive: true });
});

const open = (node = 0, namespace = 'test') => openStore('disk', { dataFolder: folder }, { namespace, node });
const tree = () => fs.readdirSync(root, { recursive: true }).map((path) => join(root, path));
const files = () => tree().filter((path) => fs.statSync(path).isFile());
const [record] = encodeObject({ code: 'mds', n: 1, k: 1 }, Buffer.from('an object'), 1);

storeContract('disk', () => ({ dataFolder: folder }));

test('neither key nor namespace leads out of the data folder', async () => {
  await (await open(0, '../..')).put(at('../../../../x'), record);
  expect(files().map((path) => path.slice(folder.length))).toEqual([
    expect.stringMatching(/^\/_+[0-9a-f]{32}\/node-0\/v1\/[0-9a-f]{64}\.piece$/),
  ]);
});

test('new folders are flushed; a file is flushed before it gets its name, and its folder after', async () => {
  const flushes = [];
  vi.spyOn(fs, 'fsync').mockImplementation((descriptor, done) => {
    flushes.push({ inode: fs.fstatSync(descriptor).ino, files: files().map(extname) });
    done(null);
  });
  const inodeOf = (path) => fs.statSync(path).ino;
  const store = await open();
  expect(flushes.splice(0).map(({ inode }) => inode)).toEqual(expect.arrayContaining([root, ...tree()].map(inodeOf)));
  await store.put(at('key'), record);
  expect(flushes).toEqual([
    { inode: inodeOf(files()[0]), files: ['.tmp'] },
    { inode: inodeOf(dirname(files()[0])), files: ['.piece'] },
  ]);
});

test('a put that cannot be flushed fails, and leaves the old record and nothing else', async () => {
  const store = await open();
  await store.put(at('key'), record);
  vi.spyOn(fs, 'fsync').mockImplementation((_, done) => done(new Error('EIO: i/o error, fsync')));
  await expect(store.put(at('key'), Buffer.from('new'))).rejects.toThrow(/Cannot write to .*EIO/);
  expect(await store.get(at('key'))).toEqual(record);
  expect(files()).toHaveLength(1);
});

test('opening removes what a crash left, and nothing else', async () => {
  await (await open()).put(at('key'), record);
  const [path] = files();
  fs.writeFileSync(`${path}.1234.tmp`, 'half');
  fs.writeFileSync(`${path}.notes`, 'mine');
  expect(await (await open()).list()).toEqual([at('key')]);
  expect(files().sort()).toEqual([path, `${path}.notes`]);
});

test('a damaged file is a lost piece, and disturbs no other', async () => {
  const store = await open();
  await store.put(at('victim'), record);
  const [path] = files();
  await store.put(at('other'), record);
  const good = fs.readFileSync(path);
  const damages = [
    fs.readFileSync(files().find((file) => file !== path)),
    ...[...good.keys()].flatMap((i) => [good.subarray(0, i), good.with(i, good[i] ^ 1)]),
  ].map((bytes) => () => fs.writeFileSync(path, bytes));
  damages.push(() => {
    fs.rmSync(path);
    fs.mkdirSync(path);
  });
  for (const damage of damages) {
    damage();
    const read = await store.get(at('victim'));
    expect(read !== undefined && isIntact(read)).toBe(false);
    expect((await store.list()).filter(({ key }) => key !== 'victim')).toEqual([at('other')]);
  }
  expect(await (await open()).get(at('other'))).toEqual(record);
});

test('a newer format is refused and left untouched', async () => {
  await (await open()).put(at('key'), record);
  const [path] = files();
  fs.writeFileSync(`${path}.1.tmp`, '');
  fs.renameSync(dirname(path), join(path, '../../v2'));
  const before = tree();
  await expect(open()).rejects.toThrow(/disk format 2.*newer kofn/);
  expect(tree()).toEqual(before);
});

test("clear removes the node's folder, and with the last node the namespace's", async () => {
  const [first, ...others] = await Promise.all([0, 1, 2, 3].map((node) => open(node)));
  await first.put(at('key'), record);
  await first.clear();
  expect(fs.readdirSync(join(folder, fs.readdirSync(folder)[0]))).toEqual(['node-1', 'node-2', 'node-3']);
  await Promise.all(others.map((store) => store.clear()));
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('a store that has no place is refused by name', async () => {
  const options = { namespace: 'test', node: 0 };
  fs.writeFileSync(join(root, 'not'), '');
  await expect(open()).rejects.toThrow(RunError);
  await expect(open()).rejects.toThrow(/Cannot open the disk store.*not a directory/);
  await expect(open(-1)).rejects.toThrow(/numbered from 0/);
  await expect(openStore('disk', {}, options)).rejects.toThrow(/needs a data folder/);
  await expect(openStore('redis', {}, options)).rejects.toThrow(/needs a Redis URL/);
});
