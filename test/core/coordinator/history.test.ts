import { afterEach, describe, expect, test, vi } from 'vitest';
import { Coordinator } from '../../../core/coordinator/coordinator.ts';
import { GroupMap } from '../../../core/coordinator/group-map.ts';
import { Rebuilder } from '../../../core/coordinator/rebuilder.ts';
import { Reservations } from '../../../core/coordinator/reservations.ts';
import { Versions } from '../../../core/coordinator/versions.ts';
import { Writer } from '../../../core/coordinator/writer.ts';
import { PieceLedger } from '../../../core/node/piece-ledger.ts';
import { TrackedHoldings } from '../../../harness/engines/simulator/holdings.ts';
import { randomFaultScenario, randomLossScenario, withRandomWorkload } from '../../support/fault-schedules.ts';
import { GARBAGE, INITIAL, kindsOf, violationsOf } from '../../support/history.ts';
import { checkSimulated } from './simulated-history.ts';

const SCHEDULES = Number(process.env.KOFN_SEEDS ?? 1000);
const varied = (scenario) => (scenario.seed % 2 ? scenario : withRandomWorkload(scenario));

test('1,000 random fault schedules keep every promise on the virtual clock', () => {
  const seen = new Set();
  const broken = [];
  let repaired = 0;
  for (let seed = 1; seed <= SCHEDULES; seed++) {
    const { history, violations, repairedPieces } = checkSimulated(varied(randomFaultScenario(seed)));
    if (violations.length > 0) broken.push(`seed ${seed}: ${JSON.stringify(violations[0])}`);
    for (const { op, outcome } of history) seen.add(`${op} ${outcome}`);
    repaired += repairedPieces;
  }
  expect(broken).toEqual([]);
  // The schedules are harsh enough to bring about every outcome.
  expect(seen.size).toBe(6);
  expect(repaired).toBeGreaterThan(1000);
});

test('1,000 random schedules of losses keep every promise, those of the rebuild too', () => {
  const broken = [];
  const seen = { rebuilt: 0, lost: 0, missing: 0 };
  for (let seed = 1; seed <= SCHEDULES; seed++) {
    const { violations, rebuild } = checkSimulated(varied(randomLossScenario(seed)));
    if (violations.length > 0) broken.push(`seed ${seed}: ${JSON.stringify(violations[0])}`);
    seen.rebuilt += Math.sign(rebuild.storedAtSeconds.length);
    seen.lost += Math.sign(rebuild.lostObjects);
    seen.missing += Math.sign(rebuild.missingPieces);
  }
  expect(broken).toEqual([]);
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(100);
});

describe('the checker catches', () => {
  afterEach(() => vi.restoreAllMocks());
  const plant = (owner, method, bug) => {
    const original = owner.prototype[method];
    vi.spyOn(owner.prototype, method).mockImplementation(function (...args) {
      return bug.call(this, original.bind(this), ...args);
    });
  };

  test.each([
    [
      'a ledger that serves its newest piece',
      'garbage',
      PieceLedger,
      'find',
      function (_, key, slot) {
        return this.piecesOf(key).findLast((piece) => piece.slot === slot);
      },
    ],
    ['a skipped checksum', 'garbage', TrackedHoldings, 'read', (read, task) => read(task).replace('corrupt', 'ok')],
    [
      'an acknowledgement after one piece',
      'early acknowledgement',
      Writer,
      'hasQuorum',
      (_, write) => write.pieces > 0,
    ],
    ['a coordinator that forgets its writes', 'stale', Versions, 'acknowledge', () => {}],
    ['a version dropped under a read', 'needless failure', Versions, 'releaseBefore', (release) => release(Infinity)],
    [
      'a failed write that takes the old version with it',
      'needless failure',
      PieceLedger,
      'abort',
      function (_, key, version) {
        return this.release(key, version + 1);
      },
    ],
    ['a dead node that nobody notices', 'unaccounted', Coordinator, 'nodeDown', () => {}],
    ['a returning node that nobody repairs', 'unrepaired', Coordinator, 'repairNode', () => {}],
  ])('%s', (_name, kind, owner, method, bug) => {
    plant(owner, method, bug);
    const isCaught = (_, seed) => kindsOf(checkSimulated(randomFaultScenario(seed + 1)).violations).includes(kind);
    expect(Array.from({ length: 200 }).some(isCaught)).toBe(true);
  });

  test.each([
    ['a target that misses a write', 'unrepaired', Rebuilder, 'want', () => {}],
    ['a wiped target that nobody checks', 'unrepaired', Rebuilder, 'checkTarget', () => {}],
    ['a group that waits for a node that is back', 'needless wait', Rebuilder, 'nodeUp', () => {}],
    ['a rebuild that never says that it has ended', 'endless rebuild', Rebuilder, 'noteEnd', () => {}],
    ['a job that starts beside the one that it replaces', 'too many objects', Rebuilder, 'noteLeftovers', () => {}],
    ['a place that is never given back', 'work left over', Reservations, 'giveBack', () => {}],
    [
      'a place for whoever asks',
      'too many groups',
      Reservations,
      'claim',
      function (claim, node, ...rest) {
        this.free[node]++;
        claim(node, ...rest);
      },
    ],
    [
      'a leader that forgets its last start',
      'no pause',
      Rebuilder,
      'schedule',
      function (schedule, ...args) {
        this.lastStartSeconds.fill(0);
        schedule(...args);
      },
    ],
    [
      'a target that already has a piece',
      'misplaced',
      GroupMap,
      'drawTarget',
      (_, { holders }) => Math.max(...holders),
    ],
    ['a target that is never found', 'not rebuilt', GroupMap, 'drawTarget', () => -1],
    [
      'a loss that is not counted',
      'uncounted loss',
      GroupMap,
      'giveUp',
      (_, { objects, moves }, key) => [objects, ...moves.map(({ wanted }) => wanted)].map((keys) => keys.delete(key)),
    ],
    [
      'a group that is given up with what its targets have',
      'given up too soon',
      GroupMap,
      'salvage',
      function (salvage, group) {
        for (const key of group.objects) this.giveUp(group, key);
        salvage(group);
      },
    ],
    ['missing pieces that are not counted', 'miscounted', GroupMap, 'countMissingPieces', () => 0],
  ])('%s', (_name, kind, owner, method, bug) => {
    plant(owner, method, bug);
    const isCaught = (_, seed) => kindsOf(checkSimulated(randomLossScenario(seed + 1)).violations).includes(kind);
    expect(Array.from({ length: 1500 }).some(isCaught)).toBe(true);
  });
});

describe('short histories', () => {
  const write = (value, begin, end, outcome = 'ok') => ({ op: 'write', key: 0, value, begin, end, outcome });
  const read = (value, begin, end) => ({ op: 'read', key: 0, value, begin, end, outcome: 'ok' });

  test.each([
    ['either value during a write', [write('a', 0, 9), read(INITIAL, 1, 2), read('a', 3, 4)], [], []],
    ['the old value after a write', [write('a', 0, 1), read(INITIAL, 2, 3)], ['stale'], ['stale']],
    ['a blend', [write('a', 0, 1), read(GARBAGE, 2, 3)], ['garbage'], ['garbage']],
    ["another object's value", [{ ...write('a', 0, 1), key: 1 }, read('a', 2, 3)], ['garbage'], ['garbage']],
    ['a write yet to begin', [read('a', 0, 1), write('a', 2, 3)], ['from the future'], ['from the future']],
    ['a write that timed out', [write('a', 0, 1, 'timeout'), read('a', 2, 3)], [], []],
    ['a write that failed', [write('a', 0, 1, 'failed'), read('a', 2, 3)], ['from a failed write'], []],
    ['the first of two concurrent writes', [write('a', 0, 3), write('b', 1, 2), read('a', 4, 5)], ['stale'], []],
    ['new and then old', [write('a', 0, 9), read('a', 1, 2), read(INITIAL, 3, 4)], ['going backwards'], []],
    ['a request with no outcome', [write('a', 0, 1, null)], ['unaccounted'], ['unaccounted']],
  ])('%s', (_name, history, withOne, withSeveral) => {
    const kinds = (hasOneCoordinator) => kindsOf(violationsOf(history, { sent: history.length, hasOneCoordinator }));
    expect([kinds(true), kinds(false)]).toEqual([withOne, withSeveral]);
  });
});
