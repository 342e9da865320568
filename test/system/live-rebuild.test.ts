import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { LocalLauncher } from '../../harness/engines/launchers/local-launcher.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { LiveCluster } from '../../services/client/live-cluster.ts';
import { violationsOf } from '../support/history.ts';
import { historyRecorder } from '../support/live-history.ts';
import { measureAndReadBack } from '../support/read-back.ts';

const launcher = new LocalLauncher();
afterAll(() => launcher.close());
afterEach(() => vi.restoreAllMocks());

const LOST_NODES = [0, 1, 2];

/** A host goes while a node is being rebuilt. No object has more than two pieces on the two. */
async function scenarioWith({ onto, store, policy = 'parallel', hostBandwidth = 'unlimited' }) {
  const { points } = await loadExperiment({
    storage: {
      n: 4,
      k: 2,
      placement: 'shuffled',
      failureDomain: 'host',
      placementGroups: 12,
      objects: 48,
      objectSize: '5KiB',
    },
    cluster: {
      nodes: 10,
      hosts: 5,
      processes: 5,
      store,
      hostBandwidth,
      failureTimeout: '60s',
      recovery: { onto, objectsAtOnce: 2, pause: '40ms' },
    },
    reads: { rate: '60/s', policy: 'random', service: { mean: '8ms' } },
    writes: { rate: '30/s', policy, service: { mean: '8ms' } },
    faults: [
      { at: '0.3s', kind: 'lose', node: 2 },
      { at: '0.5s', kind: 'lose', host: 0 },
    ],
    run: { warmup: 0, duration: '1s' },
  });
  return points[0].scenario;
}

test.each([
  { onto: 'others', store: 'memory', policy: 'primary-secondary' },
  { onto: 'others', store: 'disk', hostBandwidth: '10MB/s' },
  { onto: 'spare', store: 'memory', policy: 'primary-secondary', hostBandwidth: '10MB/s' },
  { onto: 'spare', store: 'disk', policy: 'primary-secondary' },
])('a node and a host are rebuilt under reads and writes, with real bytes: %j', async (choices) => {
  const scenario = await scenarioWith(choices);
  const recorder = historyRecorder(scenario);
  const { measured, unreadable, keysHeld } = await measureAndReadBack(scenario, launcher, recorder);
  const history = recorder.history(() => true);
  expect(violationsOf(history, { sent: measured.summaries.all.sent })).toEqual([]);
  expect(history.filter(({ op, outcome }) => op === 'write' && outcome === 'ok')).not.toEqual([]);
  expect(measured.recovery.measured).toMatchObject({ lostObjects: 0, missingPieces: 0 });
  expect(unreadable).toEqual([]);

  // Nothing rebuilds the warm-up's objects, so a spare that still had one was never emptied.
  const isOld = (key) => choices.onto === 'others' || key.includes('warm-up');
  expect(keysHeld.flat().some(isOld)).toBe(true);
  expect(LOST_NODES.flatMap((node) => keysHeld[node]).filter(isOld)).toEqual([]);
});

test('the read-back catches a rebuild that stores the wrong pieces', async () => {
  const { rebuild } = LiveCluster.prototype;
  vi.spyOn(LiveCluster.prototype, 'rebuild').mockImplementation(function (read, write) {
    const isRebuilt = rebuild.call(this, read, write);
    write.tag.records.reverse();
    return isRebuilt;
  });
  const scenario = await scenarioWith({ onto: 'others', store: 'memory' });
  // Without load, since a client's read would have the pieces repaired, and a write would replace them.
  const quiet = { ...scenario, reads: { ...scenario.reads, ratePerSecond: 0.01 }, writes: null };
  expect((await measureAndReadBack(quiet, launcher)).unreadable).not.toEqual([]);
});
