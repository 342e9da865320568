// Measures each approximation against the simulator, and rewrites its table in harness/engines/theory/errors/.
// Usage: npx tsx scripts/survey-errors.ts [SURVEY...]
import { writeFileSync } from 'node:fs';
import { hashText } from '../core/random.ts';
import { maxOf, minOf } from '../core/sums.ts';
import { packagePath } from '../harness/base/package-paths.ts';
import { predictScenario } from '../harness/engines/theory/predict.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import type { Interval } from '../harness/result/schema.ts';
import { PLANS, type Plan, type System } from './survey/plans.ts';
import { sampleIntervals } from './survey/sample.ts';

const THOUSANDTHS = 1000;

/** For each statistic, an interval for the ratio of the simulated figure to the formula's. */
async function ratiosOf({ model, op, statistics, baseline }: Plan, system: System): Promise<Interval[]> {
  // A seed of its own keeps the luck of one grid point from repeating at its neighbours.
  const seed = hashText(JSON.stringify(system)) % 1_000_000;
  const [{ scenario }] = (await loadExperiment({ ...system, seed })).points;
  const formula = baseline
    ? { mean: baseline(scenario) }
    : predictScenario(scenario).predicted.find(
        (each) => each.model === model && each.op === op && each.kind === 'approximation',
      );
  if (!formula) throw new Error(`${model} is withheld for ${JSON.stringify(system)}`);
  return sampleIntervals(scenario, op, statistics).map(([low, high], i) => {
    const seconds = formula[statistics[i] as 'mean'];
    return [low / seconds, high / seconds];
  });
}

async function rowOf(plan: Plan, systems: System[] | null): Promise<number[] | null> {
  if (systems === null) return null;
  if (systems.length === 0) return plan.statistics.flatMap(() => [1, 1]);
  const ratios = await Promise.all(systems.map((system) => ratiosOf(plan, system)));
  return plan.statistics.flatMap((_, i) => [
    Math.floor(THOUSANDTHS * minOf(ratios.map((each) => each[i][0]))) / THOUSANDTHS,
    Math.ceil(THOUSANDTHS * maxOf(ratios.map((each) => each[i][1]))) / THOUSANDTHS,
  ]);
}

async function sourceOf(plan: Plan): Promise<string> {
  const sites = plan.axes.reduce<Record<string, number>[]>(
    (partial, { name, values }) => partial.flatMap((site) => values.map((value) => ({ ...site, [name]: value }))),
    [{}],
  );
  const rowsBySystems = new Map<string, number[] | null>();
  const lines: string[] = [];
  for (const site of sites) {
    const systems = plan.systemsAt(site);
    const key = JSON.stringify(systems);
    if (!rowsBySystems.has(key)) rowsBySystems.set(key, await rowOf(plan, systems));
    lines.push(`    ${JSON.stringify(rowsBySystems.get(key))}, // ${Object.values(site).join(' ')}`);
  }
  return [
    '// Written by scripts/survey-errors.ts. Do not edit.',
    "import type { ErrorSurvey } from './survey.ts';\n",
    `export const SURVEY: ErrorSurvey<${plan.axes.map(({ name }) => `'${name}'`).join(' | ')}> = {`,
    `  axes: [\n${plan.axes.map((axis) => `    ${JSON.stringify(axis)},\n`).join('')}  ],`,
    `  statistics: ${JSON.stringify(plan.statistics)},`,
    `  rows: [\n${lines.join('\n')}\n  ],`,
    '};\n',
  ].join('\n');
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PLANS);
const unknown = names.find((name) => !Object.hasOwn(PLANS, name));
if (unknown) throw new Error(`There is no survey ${unknown}. There are: ${Object.keys(PLANS).join(', ')}.`);
for (const name of names) {
  const before = process.cpuUsage();
  const source = await sourceOf(PLANS[name]);
  writeFileSync(packagePath('harness', 'engines', 'theory', 'errors', `${name}.generated.ts`), source);
  console.log(`${name}: ${Math.round(process.cpuUsage(before).user / 1e6)} s of CPU`);
}
