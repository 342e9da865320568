import { expect, test } from 'vitest';
import { Layout } from '../../../core/codes/layout.ts';
import { canDecode } from '../../support/decodable.ts';

const range = (length) => Array.from({ length }, (_, index) => index);

test.each([
  { code: 'mds', n: 5, k: 3, groups: 1 },
  { code: 'mds', n: 3, k: 1, groups: 2 },
  { code: 'mds', n: 4, k: 2, groups: 2 },
  { code: 'repetition', n: 6, k: 3, groups: 1 },
  { code: 'repetition', n: 4, k: 2, groups: 2 },
])('%o agrees with the definitions on every set of slots', (storage) => {
  const { n, k, groups } = storage;
  const layout = new Layout(storage);
  for (const bits of range(2 ** (n * groups))) {
    const has = (slot) => Boolean((bits >> slot) & 1);
    const decodes = range(groups).map((group) => canDecode(storage, (piece) => has(group * n + piece)));
    const fewest = Math.min(...range(groups).map((group) => range(n).filter((piece) => has(group * n + piece)).length));
    expect(layout.canRead(has)).toBe(decodes.includes(true));
    for (let quorum = k; quorum <= n; quorum++) {
      expect(layout.hasQuorumCount(quorum, has)).toBe(fewest >= quorum);
      expect(layout.isQuorum(quorum, has)).toBe(fewest >= quorum && !decodes.includes(false));
    }
    for (const group of range(groups)) {
      const sources = layout.sourcesIn(group, has);
      expect(sources.every(has)).toBe(true);
      expect(sources.length === k).toBe(decodes[group]);
      expect(canDecode(storage, (piece) => sources.includes(group * n + piece))).toBe(decodes[group]);
    }
  }
});
