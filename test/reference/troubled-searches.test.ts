// Searches on random experiments with outliers, rare long writes or faults that leave damage, held to long simulations.
// KOFN_SEEDS sets how many. The manual's figures are of 200.
import { expect, test, vi } from 'vitest';
import { binomialAtLeast } from '../../core/laws/binomial.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { summaryFigure } from '../../harness/result/figures.ts';
import { differenceOf } from '../../harness/result/intervals.ts';
import { settingId } from '../../harness/result/settings.ts';
import { optimize } from '../harness/studies/optimize/support.ts';
import { codesOf } from '../support/caveats.ts';
import { sweepInThread } from '../support/in-thread.ts';
import { widely, withExperiment } from '../support/properties.ts';
import { withRivals } from '../support/random-experiments.ts';

/** In the 51st, outliers carry a few percent of the mean on lightly loaded nodes, and the run expects two. */
const SEEDS = process.env.KOFN_SEEDS
  ? Array.from({ length: Number(process.env.KOFN_SEEDS) }, (_, seed) => seed + 1)
  : [1, 2, 3, 4, 5, 51];
vi.setConfig({ testTimeout: 300_000 * SEEDS.length });
/** It meets even the rarest trouble 150 times, with draws that no search has used. */
const LONG_RUN = { run: { requests: 300_000 }, draws: ['stabilityProbe', 99], isTrial: true };

/** What `check` gives for each seed, where it gives anything. */
async function overSeeds(check) {
  const outcomes = [];
  for (const seed of SEEDS) outcomes.push(await withExperiment(seed, check, true));
  return outcomes.filter((outcome) => outcome !== undefined);
}

test('the true best is the winner or tied with it, 19 times in 20', async () => {
  const outcomes = await overSeeds(async (file, story) => {
    const rivals = withRivals(file, file.seed);
    const { winner, tiedWith } = await optimize(rivals);
    if (winner === null) return undefined;
    const named = [winner, ...tiedWith].map(settingId);
    const runs = (await loadExperiment(rivals)).points.map(({ set, scenario }) => ({
      isNamed: named.includes(settingId(set)),
      score: simulateScenario(scenario, LONG_RUN).score,
    }));
    const beats = (a, b) => a.score && (!b.score || differenceOf(b.score, a.score, { paired: true }).ci95?.[0] > 1e-9);
    const isWrong = runs.some((rival) => runs.every((run) => !run.isNamed || beats(rival, run)));
    if (isWrong) console.info(`Wrong at ${story}`);
    return { isWrong, isAlone: tiedWith.length === 0 };
  });
  const [wrong, alone] = ['isWrong', 'isAlone'].map((key) => outcomes.filter((outcome) => outcome[key]).length);
  console.info(`Of ${outcomes.length} winners, ${alone} were untied and ${wrong} wrong.`);
  expect(alone).toBeGreaterThan(SEEDS.length / 3);
  expect(binomialAtLeast(wrong, outcomes.length, 0.05)).toBeGreaterThan(0.05);
});

test('the highest rate meets its bound in a long simulation', async () => {
  const outcomes = await overSeeds(async (file, story) => {
    const [op, statistic] = file.run.objective.split('.');
    const figureAt = async (set) => {
      const { scenario } = (await loadExperiment(file, { set })).points[0];
      const { score, summaries } = simulateScenario(scenario, LONG_RUN);
      return score && summaryFigure(summaries[op], statistic);
    };
    // So the true limit is the file's own rate.
    const limitSeconds = (await figureAt([]))?.value;
    if (limitSeconds === undefined) return undefined;
    const { winner } = await optimize(file, `${file.run.objective} < ${limitSeconds.toFixed(6)}s`);
    if (winner === null) return undefined;
    const figure = await figureAt(Object.entries(winner).map((setting) => setting.join('=')));
    expect.soft(figure?.ci95 ? widely(figure)[0] : figure?.value, story).toBeLessThan(limitSeconds);
    return {
      isOver: figure?.value > limitSeconds,
      share: parseFloat(winner['reads.rate']) / parseFloat(file.reads.rate),
    };
  });
  const shares = outcomes.map(({ share }) => share).sort((a, b) => a - b);
  const over = outcomes.filter(({ isOver }) => isOver).length;
  console.info(
    `Of ${outcomes.length} rates, ${over} read over the bound. The median is ${shares[shares.length >> 1]} of the limit.`,
  );
  expect(outcomes.length).toBeGreaterThan(SEEDS.length / 2);
});

test("a harmless fault leaves a point's caveats as they were", async () => {
  const outcomes = await overSeeds(async (file, story) => {
    const healthy = { ...file, faults: [] };
    const faults = [{ at: '9s', kind: 'slow', node: 0, factor: 1.001, for: '1ms' }];
    const [before, after] = await Promise.all(
      [healthy, { ...healthy, faults }].map(async (each) => (await sweepInThread(each)).points[0]),
    );
    // These go by the run's own spread and count, which other draws and whole windows change.
    const codesIn = (point) => codesOf(point).filter((code) => !['wide-interval', 'few-requests'].includes(code));
    return { story, before: codesIn(before), after: codesIn(after) };
  });
  // A load that no formula gives is read off the run, and can fall to either side of a limit.
  const changed = outcomes.filter(({ before, after }) => `${before}` !== `${after}`);
  console.info(`Of ${outcomes.length} points, ${changed.length} changed.`);
  expect(changed.length, JSON.stringify(changed)).toBeLessThanOrEqual(SEEDS.length / 100);
  expect(outcomes.filter(({ before }) => before.length > 0).length).toBeGreaterThan(SEEDS.length / 4);
});
