// Rebuilds against an independent simulator's, and scaled plays against full ones.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { playRebuild, rebuildTallyOf } from '../../harness/engines/simulator/rebuild-run.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { sampleOf } from '../../harness/input/experiment/rebuild-scale.ts';
import { sweepInThread } from '../support/in-thread.ts';

const CASES = JSON.parse(readFileSync('test/fixtures/reference/recovery.json', 'utf8'));

test.each(CASES)('the rebuild $id agrees', async ({ experiment, recovery }) => {
  // The plays go on by themselves while an interval is wide, so fewer requests do for all but the copies.
  const set = experiment.storage.k === 1 ? [] : ['run.requests=200000'];
  const { seconds, ci95, read } = (await sweepInThread(experiment, set)).points[0].recovery.simulated;
  for (const [value, [low, high], expected, halfWidth] of [
    [seconds, ci95, recovery.seconds, recovery.secondsHalfWidth],
    [read.mean, read.ci95, recovery.read.mean, recovery.read.halfWidth],
  ]) {
    const own = (high - low) / 2;
    expect(own / value).toBeLessThan(0.05);
    expect(Math.abs(value - expected)).toBeLessThan(2 * (own + halfWidth));
  }
});

function figuresOf(scenario, sample, plays) {
  const tally = rebuildTallyOf(scenario, sample);
  for (let play = 0; play < plays; play++) playRebuild(scenario, sample, play, tally, { backlogCeiling: 1e6 });
  return tally.rebuild.figures();
}

test.each([
  ['onto others', 16, { onto: 'others' }, 100],
  ['onto a spare', 32, { onto: 'spare' }, 100],
  ['without placement groups', null, { onto: 'others' }, 10],
])('a scaled play %s is within a twentieth of a full one', async (name, placementGroups, recovery, times) => {
  const scenarioWith = async (objects) => {
    const file = {
      storage: { n: 3, k: 2, placement: 'shuffled', placementGroups, objects },
      cluster: { nodes: 8, recovery },
      reads: { rate: '15/s', policy: 'data-first', service: { mean: '0.1s' } },
      faults: [{ at: '0s', kind: 'lose', node: 0 }],
    };
    return (await loadExperiment(file)).points[0].scenario;
  };
  const sample = sampleOf(await scenarioWith(1e9));
  const scenario = await scenarioWith(times * sample.groups * sample.objectsPerGroup);
  // With groups both play the same placements, which differ far more than draws do. Without, all placements are alike.
  const [scaledPlays, fullPlays] = placementGroups === null ? [20, 1] : [4, 4];
  const [scaled, full] = [figuresOf(scenario, sample, scaledPlays), figuresOf(scenario, null, fullPlays)];
  const ratios = [scaled.seconds / full.seconds, scaled.bytesRead / full.bytesRead, scaled.read.mean / full.read.mean];
  console.info(`Scaled over full ${name}: length, bytes and read mean ${ratios.map((ratio) => ratio.toFixed(3))}`);
  expect([scaled.scale, full.scale]).toEqual([times, undefined]);
  for (const ratio of ratios) expect(Math.abs(ratio - 1)).toBeLessThan(0.05);
});

test.each([
  ['in groups', 16, 10, [2, 2]],
  ['each placed on its own', null, 3, [6, 1]],
])(
  'a scaled play of two pools, with objects %s, is as long as a full one',
  async (_, placementGroups, times, plays) => {
    const scenarioWith = async (objects) => {
      const sizes = [
        { size: '64KiB', share: 0.95 },
        { size: '4MiB', share: 0.05, n: 5, k: 3 },
      ];
      const file = {
        storage: { n: 3, k: 1, placement: 'shuffled', placementGroups, objects, sizes },
        cluster: { nodes: 8 },
        reads: { rate: '10/s', policy: 'data-first', service: { setup: { mean: '10ms' }, bandwidth: '10MB/s' } },
        faults: [{ at: '0s', kind: 'lose', node: 0 }],
      };
      return (await loadExperiment(file)).points[0].scenario;
    };
    const sample = sampleOf(await scenarioWith(1e9));
    const scenario = await scenarioWith(times * sample.groups * sample.objectsPerGroup);
    const [scaled, full] = [figuresOf(scenario, sample, plays[0]), figuresOf(scenario, null, plays[1])];
    for (const figure of ['seconds', 'bytesRead'])
      expect(Math.abs(scaled[figure] / full[figure] - 1)).toBeLessThan(0.05);
  },
);
