import { expect, test } from 'vitest';
import { LIMITS } from '../../core/limits.ts';
import { encodeObject } from '../../services/object-coding.ts';
import { isIntact } from '../../services/piece-record.ts';
import { decoded } from '../support/decoded.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

// A system test for its gigabyte of memory.
test('the largest object comes back with four data pieces lost', () => {
  const object = Buffer.alloc(LIMITS.objectBytes, seededBytes(1_000_003));
  const records = encodeObject({ code: 'mds', n: 14, k: 10 }, object, 1).slice(4);
  expect(records.every((record) => isIntact(record))).toBe(true);
  expect(decoded(records).equals(object)).toBe(true);
});
