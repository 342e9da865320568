import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CAVEATS, caveat, kindOf, warningOf, withCaveats } from '../../../harness/result/caveats.ts';
import { codesOf } from '../../support/caveats.ts';
import { sweepInThread } from '../../support/in-thread.ts';

test('a caveat is added once, with its source and its warning, and the point that was given is left alone', () => {
  const blank = { caveats: [], warnings: [] };
  const [few, many] = [1, 20].map((reads) => caveat('stale-reads', { reads }));
  const once = withCaveats(blank, [...few, ...few], 'measured');
  const point = withCaveats(once, [...few, ...caveat('no-requests'), ...many]);
  expect(point.caveats).toEqual([{ ...few[0], source: 'measured' }, ...caveat('no-requests'), ...many]);
  expect(point.warnings).toEqual(point.caveats.map(warningOf));
  expect([blank.warnings.length, blank.caveats.length, once.warnings.length, once.caveats.length]).toEqual([
    0, 0, 1, 1,
  ]);
});

test.each([undefined, 'local'])('the saved caveats of a sweep on %s give its warnings, in order', async (on) => {
  const { points } = await sweepInThread(
    {
      storage: { n: 1, k: 1 },
      reads: { rate: '5/s', service: { mean: '100ms' } },
      constraints: { latency: ['read.p99.99 < 1m'] },
      run: { requests: 2000, duration: '5s' },
      sweep: { 'reads.rate': ['5/s', '9/s', '11/s'] },
    },
    [],
    on,
  );
  expect(points.flatMap(codesOf)).toEqual(
    expect.arrayContaining(['few-requests', 'short-simulation', 'over-capacity']),
  );
  for (const { caveats, warnings } of points) expect(warnings).toEqual(caveats.map(warningOf));
});

test('caveats are of one kind where only their figures differ, even inside a text', () => {
  const kindFor = (figure, length) => kindOf(caveat('few-requests', { figure, length, lack: '' })[0]);
  const kind = kindFor('simulated read.p99', 'run.requests of about 1,500');
  expect(kindFor('simulated read.p99', 'run.requests of about 20')).toBe(kind);
  expect(kindFor('simulated write.p99', 'run.requests of about 1,500')).not.toBe(kind);
});

test('docs/caveats.md lists every effect, and every code under its effect, and no other', () => {
  const [effects, codes] = readFileSync('docs/caveats.md', 'utf8').split('\n## Codes\n');
  const rowsOf = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1).join(' ')).sort();
  const known = Object.entries(CAVEATS);
  expect(rowsOf(codes, /^\| `([^`]+)` +\| `?([^`|]*?)`? +\|/gm)).toEqual(
    known.map(([code, { effect }]) => `${code} ${effect}`).sort(),
  );
  expect(rowsOf(effects.split('\n## Effects\n')[1], /^\| `([^`]+)` /gm)).toEqual(
    [...new Set(known.map(([, { effect }]) => effect))].sort(),
  );
});
