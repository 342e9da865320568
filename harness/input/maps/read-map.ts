// A real cluster's placement groups, from a JSON list of lists or from what Ceph's tools print.
import { InputError, messageOf } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import { NOWHERE } from '../../../core/placement.ts';
import type { PlacementMap } from '../../../core/scenario.ts';
import { readTextUpTo } from '../../base/bounded-text.ts';
import { countOf, formatBytes } from '../../base/format.ts';
import { excerpt, listOf } from '../../base/text.ts';
import { isMap } from '../../base/tree.ts';

interface Row {
  /** Ceph's name for the group, such as 3.1f: its pool, and its number in hexadecimal. */
  name?: string;
  nodes: unknown;
}

/** How Ceph writes a place that has no OSD. */
const HOLES: unknown[] = [2 ** 31 - 1, NOWHERE, 'NONE', null];
/** The list after `up`, where the line names its lists. Otherwise the first, which is that same one. */
const CEPH_LINE = /^[ \t]*(\d+\.[0-9a-f]+)\s(?:.*?\bup \(|.*?)\[([\dNOE, -]*)\]/gm;
const POOL_LINE = /^pool (\d+) pg_num (\d+)/gm;

function rowsInJson(json: unknown): Row[] {
  if (isMap(json)) return rowsInJson(json.pg_map ?? json.pg_stats);
  if (!Array.isArray(json)) return [];
  return json.map((row) => (isMap(row) ? { name: String(row.pgid), nodes: row.up } : { nodes: row }));
}

function rowsIn(text: string): Row[] {
  // `ceph pg dump` says "dumped all" before or after its output, even on its last line, and a redirection can catch that.
  const body = text.replace(/dumped \w+\s*$/gm, '').trim();
  if (/^[[{]/.test(body)) {
    try {
      return rowsInJson(JSON.parse(body));
    } catch (error) {
      throw new InputError(`it is not valid JSON: ${excerpt(messageOf(error), 120)}`);
    }
  }
  return [...body.matchAll(CEPH_LINE)].map(([, name, list]) => ({
    name,
    nodes: list
      .split(',')
      .flatMap((node) => (node.trim() === '' ? [] : node.trim() === 'NONE' ? 'NONE' : Number(node))),
  }));
}

/** Of a dump of several pools, the one whose groups have n pieces. Ceph's own order of groups varies, so they are sorted. */
function poolIn(rows: Row[], n: number, text: string): Row[] {
  if (rows.some(({ name }) => name === undefined)) return rows;
  const partOf = ({ name = '' }: Row, part: number): string => name.split('.')[part];
  const poolsOf = (among: Row[]): string[] => [...new Set(among.map((row) => partOf(row, 0)))];
  const all = poolsOf(rows);
  const fitting =
    all.length === 1 ? all : poolsOf(rows.filter(({ nodes }) => Array.isArray(nodes) && nodes.length === n));
  if (fitting.length !== 1) {
    const found =
      fitting.length === 0
        ? `none has ${n} pieces in a group`
        : `${listOf(fitting, 6)} all have ${n} pieces in a group`;
    throw new InputError(
      `it has several pools, and ${found}. Give one pool, as \`ceph pg ls-by-pool NAME\` prints it.`,
    );
  }
  const numberOf = (row: Row): number => Number.parseInt(partOf(row, 1), 16);
  const pool = rows.filter((row) => partOf(row, 0) === fitting[0]).sort((a, b) => numberOf(a) - numberOf(b));
  // osdmaptool states how many there are, which shows a dump that was cut off.
  const stated = [...text.matchAll(POOL_LINE)].find(([, id]) => id === fitting[0])?.[2];
  const gap =
    Number(stated) > pool.length && numberOf(pool[pool.length - 1]) === pool.length - 1
      ? pool.length
      : pool.findIndex((row, group) => numberOf(row) !== group);
  if (gap >= 0)
    throw new InputError(
      `group ${fitting[0]}.${gap.toString(16)} is missing, or another comes twice. Give the whole pool once.`,
    );
  return pool;
}

/** With `mayLack`, a piece may have no node, as after a loss that leaves too few. */
function parseMap(text: string, n: number, mayLack: boolean): PlacementMap {
  const rows = rowsIn(text);
  if (rows.length === 0)
    throw new InputError(
      "it has no placement groups. Expected a JSON list of lists, or what Ceph's `pg dump` or `osdmaptool --test-map-pgs-dump` prints.",
    );
  const pool = poolIn(rows, n, text);
  if (pool.length > LIMITS.placementGroups)
    throw new InputError(`it has more than ${countOf(LIMITS.placementGroups, 'group')}.`);
  return pool.map(({ name, nodes }, group) => {
    const refuse = (why: string): never => {
      throw new InputError(`group ${name ?? group} ${why}: ${excerpt(JSON.stringify(nodes) ?? 'nothing', 80)}.`);
    };
    const given: unknown[] = Array.isArray(nodes) ? nodes : refuse('is no list of nodes');
    const real = given.filter((node) => !HOLES.includes(node));
    if (!real.every((node) => Number.isInteger(node) && Number(node) >= 0))
      refuse('has something other than the number of a node');
    if (given.length > n || (real.length < n && !mayLack))
      refuse(`has ${countOf(real.length, 'node')}, and storage.n is ${n}`);
    if (new Set(real).size < real.length) refuse('names a node twice');
    return Array.from({ length: n }, (_, piece) =>
      HOLES.includes(given[piece] ?? null) ? NOWHERE : Number(given[piece]),
    );
  });
}

export async function readMap(path: string, n: number, mayLack: boolean): Promise<PlacementMap> {
  try {
    const text = await readTextUpTo(path, LIMITS.mapBytes);
    if (text === null)
      throw new InputError(`it is over ${formatBytes(LIMITS.mapBytes)}. Use \`ceph pg dump pgs_brief\`.`);
    return parseMap(text, n, mayLack);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!(error instanceof InputError) && code === undefined) throw error;
    throw new InputError(`${excerpt(path, 4096)}: ${code === 'ENOENT' ? 'no such file.' : messageOf(error)}`);
  }
}
