// The fixtures stand for data that users have. Never make them anew: a new format gets a folder of its own.
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { labelText, parseLabel } from '../../../services/label.ts';
import { encodeObject } from '../../../services/object-coding.ts';
import { isIntact } from '../../../services/piece-record.ts';
import { openStore } from '../../../services/stores/open-store.ts';
import { decoded } from '../../support/decoded.ts';

const FIXTURES = 'test/fixtures/formats/v1';
const cases = JSON.parse(readFileSync(`${FIXTURES}/records.json`, 'utf8'));

test.each(cases)('records of $text under $shape are read, and written the same', ({ shape, text, version, hex }) => {
  const records = hex.map((record) => Buffer.from(record, 'hex'));
  const object = text === null ? null : Buffer.from(text);
  expect(records.every((record) => isIntact(record))).toBe(true);
  expect(decoded([records.at(-1), ...records.slice(0, shape.k - 1)])).toEqual(object);
  expect(encodeObject(shape, object, version)).toEqual(records);
});

test('a label is read, and written the same', () => {
  const text = readFileSync(`${FIXTURES}/label.json`, 'utf8');
  expect(parseLabel(text).label).toMatchObject({
    node: 2,
    isCaughtUp: true,
    layout: { 'storage.n': 5, 'storage.k': 3 },
  });
  expect(labelText(parseLabel(text))).toBe(text);
});

test('a data folder opens, and gives back its object', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-v1-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  cpSync(`${FIXTURES}/disk`, folder, { recursive: true });
  const records = [];
  for (const node of [1, 2]) {
    const store = await openStore('disk', { dataFolder: folder }, { namespace: 'fixture', node });
    const address = { key: 'photos/café "1"', slot: node, version: 7 };
    expect(await store.list()).toEqual([address]);
    records.push(await store.get(address));
  }
  expect(decoded(records).toString()).toBe('any two of three');
});
