// What must hold of any experiment. Each takes a seed, and gives how many comparisons it made.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shareBeyond } from '../../core/percentiles.ts';
import { OPERATIONS_AND_ALL } from '../../core/scenario.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { hasErrors, percentilesAt, summaryFigure } from '../../harness/result/figures.ts';
import { approximationRange, formulaCeiling, formulaFloor } from '../../harness/result/formula-figures.ts';
import { settingId } from '../../harness/result/settings.ts';
import { Optimizer } from '../../harness/studies/optimize/optimizer.ts';
import { Sweep } from '../../harness/studies/sweep/sweep.ts';
import { virtualRunner } from './in-thread.ts';
import { diceFor, faultOf, randomExperiment, withRivals } from './random-experiments.ts';

/** Thousands of figures are compared, so each gets about five standard errors, and the histogram's 0.2%. */
export const widely = ({ value, ci95: [low, high] }) => [
  0.998 * value - 2.5 * (value - low),
  1.002 * value + 2.5 * (high - value),
];

export async function withExperiment(seed, check, hasTrouble = false) {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-property-'));
  try {
    const file = await randomExperiment(seed, folder, hasTrouble);
    return await check(file, `seed ${seed}: ${JSON.stringify(file)}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The busiest node is at least as busy as the load says, unless a link or what the nodes share is the limit. */
function expectLoadAsSimulated({ capacity, detail }, { cluster, reads, writes }, story) {
  if (cluster.clientBandwidth || cluster.hostBandwidth || cluster.sharedConcurrency || cluster.stalls) return;
  // A percentile has the load of reads without a hedge.
  if (/^p/.test(reads?.hedge ?? '')) return;
  const busiest = Math.max(...detail.simulated.nodeUtilisation);
  // Some 20,000 / nodes tasks vary by up to three times their mean square.
  const margin = 5 * Math.sqrt((6 * cluster.nodes) / 20_000);
  expect(busiest * (1 + margin), story).toBeGreaterThanOrEqual(capacity.load);
  const hasSpares = reads && (reads.hedge || ['fork-join', 'hedged', 'least-loaded'].includes(reads.policy));
  if (capacity.exact && !hasSpares && !reads?.clients && !writes?.clients)
    expect(busiest / (1 + margin), story).toBeLessThanOrEqual(capacity.load);
}

/**
 * A note on how other placements would do takes five more simulations of a point, and no property reads it. So only one
 * seed in ten asks for it, to show that it can be made of any experiment.
 */
function runnerFor(seed) {
  const runner = virtualRunner();
  const simulate = (scenario, control) => runner.simulate(scenario, { plan: { ...control?.plan, isTrial: true } });
  return seed % 10 === 1 ? runner : { ...runner, simulate };
}

const sweep = async (file, seed) => new Sweep(await loadExperiment(file)).run({ runner: runnerFor(seed) });

export const formulasAgree = (seed) =>
  withExperiment(seed, async (file, story) => {
    const [point] = (await sweep(file, seed)).points;
    if (point.capacity?.exact) expect(point.stable, story).toBe(true);
    if (point.capacity && point.detail?.simulated && !hasErrors(point)) expectLoadAsSimulated(point, file, story);
    const named = JSON.stringify([file.run.objective, file.thresholds]).match(/p\d+(\.\d+)?/g);
    const ascending = ['p95', ...named].sort((a, b) => shareBeyond(b) - shareBeyond(a));
    for (const summary of Object.values(point.simulated ?? {}).filter(({ count }) => count > 0)) {
      const seconds = [0, ...ascending.map((name) => summary[name]), summary.max];
      expect(
        seconds.every((each, i) => each >= (seconds[i - 1] ?? 0)),
        `${ascending} are ${seconds} at ${story}`,
      ).toBe(true);
    }
    let compared = 0;
    for (const op of OPERATIONS_AND_ALL) {
      for (const statistic of ['mean', ...percentilesAt([point])]) {
        const terms = [{ weight: 1, op, statistic }];
        const figure = summaryFigure(point.simulated?.[op], statistic);
        const [least = 0, most = Number.POSITIVE_INFINITY] = approximationRange(point, terms) ?? [];
        const [floor, ceiling] = [
          Math.max(least, formulaFloor(point, terms)),
          Math.min(most, formulaCeiling(point, terms)),
        ];
        if (!figure?.ci95 || (floor === 0 && ceiling === Number.POSITIVE_INFINITY)) continue;
        const [low, high] = widely(figure);
        expect(floor, `${op}.${statistic} at ${story}`).toBeLessThanOrEqual(high);
        expect(ceiling, `${op}.${statistic} at ${story}`).toBeGreaterThanOrEqual(low);
        compared++;
      }
    }
    return compared;
  });

export const winnersAgree = (seed) =>
  withExperiment(seed, async (file, story) => {
    const rivals = withRivals(file, seed);
    const swept = (await sweep(rivals, seed)).optimum.simulated;
    const raced = (await new Optimizer(await loadExperiment(rivals), {}).run({ runner: runnerFor(seed) })).optimum
      .simulated;
    const [bySweep, byRace] = [swept, raced].map((choice) =>
      choice ? [choice.set, ...choice.tiedWith].map(settingId) : [],
    );
    const isAgreed = swept === null ? raced === null : bySweep.includes(byRace[0]) || byRace.includes(bySweep[0]);
    expect(isAgreed, `${bySweep} against ${byRace} at ${story}`).toBe(true);
    return Number(swept !== null);
  });

export const faultsNeverHelp = (seed) =>
  withExperiment(seed, async (file, story) => {
    const { nodes, speeds } = file.cluster;
    const drawn = faultOf(diceFor(seed, 'test/fault'), nodes);
    // Losing the slowest or the busiest node can truly help, so where nodes differ they are only slowed.
    // So can losing a far one, or one of those that every read waits for.
    const areAlike =
      !file.cluster.delays &&
      !file.reads?.awaitAll &&
      !file.storage.sizes &&
      new Set(speeds).size === 1 &&
      nodes === file.storage.n * file.storage.groups &&
      file.storage.placement === 'even';
    const fault = areAlike || drawn.kind === 'corrupt' ? drawn : { ...drawn, kind: 'slow', factor: 1.2 };
    // A slow or dead holder sends fewer spare pieces, which can truly help a link.
    if (file.reads?.arrivals === 'isolated' || (file.reads && file.cluster.clientBandwidth)) return 0;
    // Slowing a closed loop leaves more room for the other operation.
    if (file.reads && file.writes && (file.reads.clients || file.writes.clients)) return 0;
    const [healthy, faulty] = await Promise.all(
      [file, { ...file, faults: [fault] }].map(async (each) => (await sweep(each, seed)).points[0]),
    );
    if (!healthy.stable) expect(faulty.stable, story).toBe(false);
    // Failed requests shed load, and a run that has any is never ranked.
    if (!faulty.stable || hasErrors(faulty) || hasErrors(healthy)) return 0;
    const [before, after] = [healthy, faulty].map(({ simulated }) => widely(summaryFigure(simulated.all, 'mean')));
    expect(after[1], `${JSON.stringify(fault)} at ${story}`).toBeGreaterThanOrEqual(before[0]);
    return 1;
  });

/** The number of comparisons made over these many seeds. */
export async function comparisonsOver(seeds, property, firstSeed = 1) {
  let compared = 0;
  for (let seed = firstSeed; seed < firstSeed + seeds; seed++) compared += await property(seed);
  return compared;
}
