// Stability is judged on the state that the faults leave behind: their damage, and their backlog.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RandomStream } from '../../core/random.ts';
import { tabulate } from '../../core/sums.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { warmed } from '../../harness/engines/simulator/warm-up.ts';
import { runWindowed } from '../../harness/engines/simulator/windowed-run.ts';
import { capacityOf } from '../../harness/engines/theory/capacity.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { codesOf } from '../support/caveats.ts';
import { scratchFolder } from '../support/cli.ts';

const [WIPED, COLLAPSE] = ['wiped-node', 'fault-collapse'].map((name) => `test/fixtures/answers/${name}.yaml`);
const scenarioOf = async (source, ...set) =>
  (await loadExperiment(source, { set: ['run.requests=5000', ...set] })).points[0].scenario;
const simulate = async (source, ...set) => simulateScenario(await scenarioOf(source, ...set), { isTrial: true });
const KILL = { at: '2s', kind: 'kill', node: 0, for: '1s' };

/** A minute of Poisson reads of 50 objects. With `writes`, every twentieth request writes one that nobody reads. */
function traceAt(ratePerSecond, { writes = false } = {}) {
  const [file, stream] = [join(scratchFolder(), 'trace.csv'), new RandomStream(1, 'test/trace')];
  let seconds = 0;
  const rows = tabulate(60 * ratePerSecond, (row) => {
    seconds -= Math.log(stream.uniform(row, 0)) / ratePerSecond;
    return `${seconds.toFixed(6)},${writes && row % 20 === 0 ? 'write,other' : `read,o${row % 50}`}`;
  });
  writeFileSync(file, ['time_s,op,key', ...rows].join('\n'));
  return { file };
}

describe('damage that is never repaired', () => {
  // The two that are left serve 40 reads a second, but the slower gets 12 and serves 10.
  const UNEVEN = 'cluster.speeds=[1, 1, 3]';

  test('a wiped node leaves two to serve 20 of 24 reads a second', async () => {
    expect(await simulate(WIPED)).toMatchObject({ stable: false });
  });

  test.each([
    ['a wipe', []],
    ['corruption', ['storage.objects=1', 'faults=[{at: 2s, kind: corrupt, node: 0}]']],
  ])('%s is found where no formula proves overload', async (_, set) => {
    const scenario = await scenarioOf(WIPED, UNEVEN, ...set);
    expect(capacityOf(scenario).load).toBeLessThan(1);
    expect(codesOf(simulateScenario(scenario, { isTrial: true }))).toEqual(['backlog-grows']);
  });

  test('a wipe that the others can bear is stable', async () => {
    expect(await simulate(WIPED, 'reads.rate=15/s')).toMatchObject({ stable: true });
  });

  test.each([
    [false, 24, true],
    [true, 24, true],
    [false, 15, false],
  ])('a trace, with writes elsewhere %s, at %i a second is overloaded: %s', async (writes, rate, isOverloaded) => {
    const simulated = await simulate({
      storage: { n: 3, k: 1 },
      cluster: { repair: false },
      trace: traceAt(rate, { writes }),
      reads: { policy: 'random', service: { mean: '100ms' } },
      ...(writes && { writes: { service: { mean: '1ms' } } }),
      faults: [KILL],
    });
    expect(codesOf(simulated).includes('trace-overloads')).toBe(isOverloaded);
  });

  test('overload that repair will end, however late, is stable and says so', async () => {
    const simulated = await simulate(WIPED, 'cluster.repair=true', 'storage.objects=1000000000');
    expect(simulated.stable).toBe(true);
    expect(codesOf(simulated)).toContain('overloaded-until-healed');
  });
});

describe('a backlog that feeds itself', () => {
  const slowed = [0, 1, 2].map((node) => ({ at: '2s', kind: 'slow', node, factor: 10, for: '4s' }));

  test.each([
    ['hedges that are not cancelled', []],
    ['a run that ends just after the faults', ['run.duration=7s']],
    ['a timeout that the run does not reach', ['run.duration=20s', 'run.timeout=60s']],
    [
      'a wipe that repair will mend',
      [`faults=${JSON.stringify([...slowed, { ...KILL, node: 5 }])}`, 'run.duration=20s'],
    ],
    [
      "the client's link",
      [
        'run.duration=20s',
        'reads={rate: 20/s, policy: hedged, hedgeAfter: 1s, service: {mean: 10ms}}',
        'storage.objectSize=1MB',
        'cluster={clientBandwidth: 50MB/s, failureTimeout: 10s}',
        `faults=${JSON.stringify(tabulate(6, (node) => ({ at: '2s', kind: 'pause', node, for: '5s' })))}`,
      ],
    ],
  ])('is unstable with %s', async (_, set) => {
    expect(await simulate(COLLAPSE, ...set)).toMatchObject({
      stable: false,
      caveats: [{ code: 'backlog-never-clears' }],
    });
  });

  test('overloads a trace', async () => {
    const reads = { policy: 'hedged', hedgeAfter: '1s', cancel: 'none', service: { mean: '100ms' } };
    const codesUnder = async (faults) =>
      codesOf(await simulate({ storage: { n: 6, k: 1 }, trace: traceAt(20), reads, faults }));
    expect(await codesUnder(slowed.map((fault) => ({ ...fault, for: '10s' })))).toContain('trace-overloads');
    expect(await codesUnder([{ ...slowed[0], factor: 1.01 }])).not.toContain('trace-overloads');
  });

  test.each([
    ['a harmless fault', ['faults=[{at: 2s, kind: slow, node: 0, factor: 1.01, for: 1s}]']],
    ['harmless corruption that stays', ['faults=[{at: 2s, kind: corrupt, node: 0}]', 'cluster.repair=false']],
    // Six tasks for each read are 98% of what the nodes can do.
    [
      'a backlog that takes hours to clear',
      [
        'reads.rate=9.8/s',
        `faults=${JSON.stringify(tabulate(6, (node) => ({ ...slowed[0], node, factor: 100, for: '190s' })))}`,
      ],
    ],
  ])('%s leaves the point stable, with the figures of its windows', async (_, set) => {
    const scenario = await scenarioOf(COLLAPSE, ...set);
    const simulated = simulateScenario(scenario, { isTrial: true });
    expect(codesOf(simulated)).not.toContain('overloaded-until-healed');
    const { tally } = runWindowed(warmed(scenario), { backlogCeiling: Number.POSITIVE_INFINITY });
    expect(simulated.summaries.all.mean).toBe(tally.recording.summaries().all.mean);
  });
});
