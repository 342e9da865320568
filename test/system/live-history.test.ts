import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { Versions } from '../../core/coordinator/versions.ts';
import { LocalLauncher } from '../../harness/engines/launchers/local-launcher.ts';
import { runLive } from '../../harness/engines/live/live-run.ts';
import { canDecode } from '../support/decodable.ts';
import { randomFaultScenario, requestsDue } from '../support/fault-schedules.ts';
import { INITIAL, kindsOf, violationsOf } from '../support/history.ts';
import { historyRecorder } from '../support/live-history.ts';

const launcher = new LocalLauncher();
afterAll(() => launcher.close());
afterEach(() => vi.restoreAllMocks());

const scenarioAt = (seed) => randomFaultScenario(seed, { seconds: 4, failureTimeoutSeconds: 1, mostFaults: 8 });

/** When a real fault takes hold is not exact, so this counts only on nodes that no fault has yet been due to strike. */
function wasDecodable({ storage, writes, faults }, { nodes }, endSeconds) {
  const isSpared = (slot) =>
    !faults.some(({ kind, node, atSeconds }) => kind !== 'slow' && node === nodes[slot] && atSeconds <= endSeconds);
  return writes.quorum === storage.n && canDecode(storage, isSpared);
}

async function checkLive(scenario) {
  const recorder = historyRecorder(scenario);
  await runLive(scenario, launcher, recorder);
  const history = recorder.history((request, endSeconds) => wasDecodable(scenario, request, endSeconds));
  return { history, violations: violationsOf(history, { sent: requestsDue(scenario) }) };
}

test('ten fault schedules keep every promise on real processes', { timeout: 600_000 }, async () => {
  let withWritesRead = 0;
  for (let seed = 1; seed <= 10; seed++) {
    const { history, violations } = await checkLive(scenarioAt(seed));
    expect(violations, `schedule ${seed}`).toEqual([]);
    if (history.some(({ op, outcome, value }) => op === 'read' && outcome === 'ok' && value !== INITIAL))
      withWritesRead++;
  }
  // Whether any write of one schedule gets through can depend on how soon its nodes restart.
  expect(withWritesRead).toBeGreaterThanOrEqual(5);
});

test('the checker catches a live coordinator that forgets its writes', async () => {
  const { acknowledge } = Versions.prototype;
  vi.spyOn(Versions.prototype, 'acknowledge').mockImplementation(function (write, ...rest) {
    // The warm-up's objects have names, and the measured ones numbers.
    if (typeof write.key === 'string') acknowledge.call(this, write, ...rest);
  });
  const scenario = scenarioAt(1);
  const { violations } = await checkLive({ ...scenario, faults: [] });
  expect(kindsOf(violations)).toEqual(['stale']);
});
