import { DataFiles } from './data-files.ts';
import { goalsOf } from './goals.ts';
import { parseOverrides } from './input/overrides.ts';
import { readSource } from './input/read-source.ts';
import { type Finding, refusal } from './problems.ts';
import { type CheckedPoint, resolvePoint } from './resolve-point.ts';
import { reportInto } from './rules/rule.ts';
import { draftsOf } from './sweep/draft.ts';
import { locateFindings } from './sweep/locate.ts';
import { type Plan, planOf, sweptKeysOf } from './sweep/plan.ts';
import { savedFileOf } from './sweep/saved-file.ts';
import { withValue } from './tree.ts';
import type { Experiment } from './types.ts';

export interface LoadOptions {
  /** Overrides such as `storage.k=4`, applied in order. */
  set?: string[];
}

/** Past this, more points would only repeat what the user already has to mend. */
const MAX_FINDINGS = 10_000;

async function checkPoints(plan: Plan): Promise<CheckedPoint[]> {
  const files = new DataFiles();
  const points: CheckedPoint[] = [];
  let findings = 0;
  for (const draft of draftsOf(plan)) {
    const point = await resolvePoint(draft, files);
    points.push(point);
    findings += point.findings.length;
    if (findings > MAX_FINDINGS) break;
  }
  return points;
}

/** `--set reads.policy=random` makes the file's `sample` pointless, through no fault of the file. */
function isLeftBehindByFlag({ key, because = [] }: Finding, { draft }: CheckedPoint): boolean {
  const isSwept = draft.swept.some(({ path }) => `${key}.`.startsWith(`${path.join('.')}.`));
  return !isSwept && !draft.originOf(key).isFlag && because.some((other) => draft.originOf(other).isFlag);
}

/** Reads and checks an experiment, from a YAML or JSON file or an object. Throws one InputError for all its problems. */
export async function loadExperiment(
  source: string | Record<string, unknown>,
  options: LoadOptions = {},
): Promise<Experiment> {
  const typed = await readSource(source);
  const plan = planOf(typed, parseOverrides(options.set ?? []));
  const checked = await checkPoints(plan);

  const used = new Set(checked.flatMap((point) => point.used));
  const unusedOf = (point: CheckedPoint): Finding[] => point.idle.filter(({ key }) => !used.has(key));
  const problems = locateFindings(checked, (point) => [
    ...point.findings,
    ...unusedOf(point).filter((finding) => !isLeftBehindByFlag(finding, point)),
  ]);
  const points = checked.flatMap((point) => (point.resolved ? { ...point, ...point.resolved } : []));
  if (points.length < checked.length) throw refusal([...plan.problems, ...problems]);

  const findings: Finding[] = [];
  const goals = goalsOf(
    points[0].spec,
    points.map(({ scenario }) => scenario),
    plan,
    reportInto(findings),
  );
  const all = [...plan.problems, ...problems, ...locateFindings([points[0]], () => findings)];
  if (all.length > 0) throw refusal(all);

  const spelt = points.map((point) => ({
    spec: unusedOf(point).reduce((spec, { key }) => withValue(spec, key.split('.'), null), point.spec),
    swept: point.draft.swept,
  }));
  const optimumPer = sweptKeysOf(plan.grids).length > 0 ? goals.optimumPer : null;
  const file = withValue(savedFileOf(spelt, plan.grids), ['run', 'optimumPer'], optimumPer);
  return {
    file: { name: typed.defaultName || 'experiment', ...file } as Experiment['file'],
    points: points.map(({ set, scenario }) => ({ set, scenario })),
    ...goals,
  };
}
