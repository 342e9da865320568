import { expect, test } from 'vitest';
import { failuresSurvived } from '../../../../core/codes/layout.ts';
import { scenarioOf } from '../../../support/scenario.ts';

const range = (length) => Array.from({ length }, (_, index) => index);

function byTryingEveryFailure({ code, n, k, groups }, nodes) {
  const isReadable = (failed, group) => {
    const left = range(n).filter((piece) => !(failed & (1 << ((group * n + piece) % nodes))));
    return new Set(left.map((piece) => (code === 'mds' ? piece : Math.floor(piece / (n / k))))).size >= k;
  };
  const fatal = range(2 ** nodes).filter((failed) => !range(groups).some((group) => isReadable(failed, group)));
  return Math.min(...fatal.map((failed) => failed.toString(2).replaceAll('0', '').length)) - 1;
}

test.each(['mds', 'repetition'])('%s agrees with trying every set of failures', (code) => {
  for (let n = 1; n <= 8; n++) {
    const layouts = [...range(n).map((i) => [1, i + 1]), ...(n <= 4 ? [[2, 2 * n]] : [])];
    for (const k of range(n + 1).filter((k) => k > 0 && (code === 'mds' || n % k === 0))) {
      for (const [groups, nodes] of layouts) {
        const storage = { code, n, k, groups };
        expect(failuresSurvived(scenarioOf({ storage, cluster: { nodes } }))).toBe(
          byTryingEveryFailure(storage, nodes),
        );
      }
    }
  }
});

test('more nodes than pieces add nothing, and random placement promises nothing', () => {
  expect(failuresSurvived(scenarioOf({ cluster: { nodes: 100 } }))).toBe(3);
  expect(failuresSurvived(scenarioOf({ storage: { placement: 'random' }, cluster: { nodes: 100 } }))).toBe(0);
});
