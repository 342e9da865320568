// The fixtures are what Ceph 16.2.15 printed for one cluster of four OSDs: pool 1 has three copies, pool 2 is coded 2+2,
// and six more have one copy. Those of `pg dump` include its stderr.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../../../core/errors.ts';
import { NOWHERE } from '../../../../core/placement.ts';
import { packagePath } from '../../../../harness/base/package-paths.ts';
import { readMap } from '../../../../harness/input/maps/read-map.ts';
import { scratchFiles } from '../../../support/scratch-files.ts';

const { folder, fileWith } = scratchFiles();
const fixture = (name) => packagePath('test', 'fixtures', 'ceph-maps', `${name}.txt`);
const textOf = (name) => readFileSync(fixture(name), 'utf8');
const groupsIn = (text) => text.split(' ').map((group) => [...group].map((node) => (node === '-' ? NOWHERE : +node)));
const POOLS = { 3: groupsIn('102 302 013 120'), 4: groupsIn('3120 2301 3102 3201') };

test.each([
  ['osdmaptool-dump', 3],
  ['osdmaptool-dump', 4],
  ['osdmaptool-dump-all', 4],
  ['pg-dump', 3],
  ['pg-dump', 4],
  ['pg-dump-brief', 3],
  ['pg-dump-brief.json', 4],
  ['pg-ls-by-pool', 3],
  ['pg-ls-by-pool.json', 3],
])('%s gives the pool of %i pieces, in the order of its groups', async (name, n) => {
  expect(await readMap(fixture(name), n, false)).toEqual(POOLS[n]);
});

test.each([
  ['osdmaptool-mark-out', '312- 23-1 312- 32-1'],
  ['pg-ls-degraded', '312- 23-1 31-2 32-1'],
])('the holes in %s are allowed only after a loss', async (name, groups) => {
  expect(await readMap(fixture(name), 4, true)).toEqual(groupsIn(groups));
  await expect(readMap(fixture(name), 4, false)).rejects.toThrow(/group 2.0 has 3 nodes, and storage.n is 4/);
});

test('lists, a whole JSON dump, groups numbered in hexadecimal and Windows line ends are read', async () => {
  const read = (text, n) => readMap(fileWith(text), n, true);
  expect(await read('[[0, 1], [2], [null, 1]]', 2)).toEqual(groupsIn('01 2- -1'));
  expect(await read(`{"pg_ready":true,"pg_map":${textOf('pg-ls-by-pool.json')}}`, 3)).toEqual(POOLS[3]);
  expect(await read(textOf('pg-dump-brief').replaceAll('\n', '\r\n'), 3)).toEqual(POOLS[3]);
  const groups = Array.from({ length: 18 }, (_, group) => [group]);
  const lines = groups.map(([group]) => `12.${group.toString(16)}\t[${group}]\t${group}`);
  expect(await read(lines.reverse().join('\n'), 1)).toEqual(groups);
});

test.each([
  ['nothing', '', 2, /no placement groups/],
  ['other JSON', '{"osds": []}', 2, /no placement groups/],
  ['JSON that is cut off', '[[0, 1], [2', 2, /not valid JSON/],
  ['a flat list', '[0, 1]', 2, /group 0 is no list/],
  ['a name for a node', '[[0, "osd.1"]]', 2, /something other than the number/],
  ['a fraction', '[[0, 1.5]]', 2, /something other than the number/],
  ['a node twice', '[[0, 1], [2, 2]]', 2, /group 1 names a node twice/],
  ['too many nodes', '[[0, 1, 2]]', 2, /has 3 nodes, and storage.n is 2/],
  ['several pools that fit', textOf('pg-dump'), 1, /several pools.*all have 1/],
  ['no pool that fits', textOf('pg-dump'), 5, /none has 5/],
  ['a missing group', textOf('pg-ls-by-pool').replace(/^1\.1 .*\n/m, ''), 3, /group 1.1 is missing/],
  ['two dumps in one file', textOf('pg-ls-by-pool').repeat(2), 3, /comes twice/],
  ['a missing last group', textOf('osdmaptool-dump').replace(/^1\.3\s.*\n/m, ''), 3, /group 1.3 is missing/],
])('%s is refused, with the name of the file', async (_, text, n, message) => {
  const path = fileWith(text);
  const error = await readMap(path, n, false).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
  expect(error.message).toContain(path);
});

test('a file that cannot be read is a mistake of input', async () => {
  await expect(readMap(join(folder, 'absent'), 2, false)).rejects.toThrow(/no such file/);
  await expect(readMap(folder, 2, false)).rejects.toThrow(InputError);
});
