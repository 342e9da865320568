import { expect, test } from 'vitest';
import { benchPapers } from '../../bench/papers.ts';

test("each paper's live experiment runs at toy size, with every read verified", async () => {
  const rows = await benchPapers({ toy: true });
  expect(rows.map(({ what }) => what.split(' ')[0])).toEqual(['Joshi', 'Parag', 'Li', 'Ramanathan', 'Jinan']);
  for (const row of rows) expect(Number.isFinite(row.value / row.baselineValue)).toBe(true);
});
