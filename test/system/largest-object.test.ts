import { expect, test } from 'vitest';
import { LIMITS } from '../../core/limits.ts';
import { decodeObject, encodeObject, isIntact } from '../../services/piece-record.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

// A system test for its gigabyte of memory.
test('the largest object comes back with four data pieces lost', () => {
  const object = Buffer.alloc(LIMITS.objectBytes, seededBytes(1_000_003));
  const records = encodeObject({ code: 'mds', n: 14, k: 10 }, object, 1).slice(4);
  expect(records.every(isIntact)).toBe(true);
  expect(decodeObject(records).equals(object)).toBe(true);
});
