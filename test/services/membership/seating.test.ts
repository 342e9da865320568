import { expect, test } from 'vitest';
import { seal, unseal } from '../../../services/access.ts';
import { firstSeating, memberAt, reseat } from '../../../services/membership/member.ts';
import { scratchFolder } from '../../support/cli.ts';

const members = (text) => text.split(' ').map((word) => ({ id: word.split('@')[0], address: word.split('@')[1] }));

test('the first seating does not depend on the order of arrival or on addresses', () => {
  expect(firstSeating(members('c@1 a@3 d@0 b@2'), 3)).toEqual(members('a@3 b@2 c@1'));
});

test.each([
  ['a newcomer takes nobody’s seat', 'z@0 a@1 b@2 c@3', 'a@1 b@2 c@3'],
  ['a missing host’s seat is kept', 'a@1 c@3 z@9', 'a@1 b@2 c@3'],
  ['seats follow the data when hosts swap addresses', 'b@1 a@2 c@3', 'a@2 b@1 c@3'],
  ['an empty host at a dead one’s address stands in', 'a@1 z@2 c@3', 'a@1 z@2 c@3'],
  ['moved data wins over a newcomer at its old address', 'a@1 z@2 b@9 c@3', 'a@1 b@9 c@3'],
  ['a new host stands in where a moved one has the dead one’s address', 'a@2 c@3 z@9', 'a@2 z@9 c@3'],
  ['a copy of the data does not unseat the original', 'b@0 a@1 b@2 c@3', 'a@1 b@2 c@3'],
])('%s', (_, alive, expected) => {
  expect(reseat(members('a@1 b@2 c@3'), members(alive))).toEqual(members(expected));
});

test('a data folder keeps its id at another address', async () => {
  const folder = scratchFolder();
  const { id } = await memberAt('a:1', folder);
  expect(await memberAt('b:2', folder)).toEqual({ id, address: 'b:2' });
  expect((await memberAt('a:1', scratchFolder())).id).not.toBe(id);
});

test('only an unchanged entry of the same token counts', () => {
  const sealed = seal({ address: 'a:1' }, 'token');
  expect(unseal(sealed, 'token')).toEqual({ address: 'a:1' });
  expect(unseal(sealed, 'other')).toBeUndefined();
  expect(unseal(sealed, undefined)).toBeUndefined();
  for (const text of [sealed.replace('a:1', 'b:1'), '', ' {', '{"address":"b:1"}']) {
    expect(unseal(text, 'token')).toBeUndefined();
  }
});
