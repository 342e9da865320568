import { InputError } from '../../../../core/errors.ts';
import { planned } from '../../../../core/run-plan.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { clientsOf, totalRateOf } from '../../../../core/scenario-facts.ts';
import { sizeClassesOf } from '../../../../core/sizes.ts';
import type { Experiment } from '../../../input/experiment/types.ts';
import { refuseHedgePercentiles } from '../plan.ts';

export interface PlannedRun {
  /** Its bucket, and what it sends. */
  name: string;
  scenario: Scenario;
}

export interface OutsidePlan {
  /** Reads and writes apart, so that each has only its own times to explain it. */
  fits: (PlannedRun & { op: Operation })[];
  /** With other arrivals, at the experiment's own mix, and on every layout. The fit never sees these. */
  checks: PlannedRun[];
}

/** Of `run.duration`. */
const CHECK_SHARE = 1 / 3;

function checkCalibrable(scenarios: Scenario[]): void {
  const rules: [isBroken: boolean, message: string][] = [
    [
      scenarios.some(({ s3 }) => s3?.isLayoutUnknown),
      'A calibration needs the layout of each bucket: storage.n, storage.k, cluster.nodes and reads.policy. `kofn init ceph` and `kofn init swift` write examples.',
    ],
    [
      scenarios.some(({ trace }) => trace !== null),
      'A calibration needs a light, steady load. Use --set trace=null and give a rate; put the trace back afterwards.',
    ],
    [
      new Set(scenarios.map(({ storage }) => storage.objectBytes)).size > 1,
      'storage.objectSize is swept, but a calibration holds for one value of it. Choose one with --set storage.objectSize=VALUE, or list the sizes in storage.sizes.',
    ],
  ];
  const broken = rules.find(([isBroken]) => isBroken);
  if (broken !== undefined) throw new InputError(broken[1]);
}

const isLighter = (one: Scenario, other: Scenario): boolean =>
  (clientsOf(one) - clientsOf(other) || totalRateOf(one) - totalRateOf(other)) < 0;

/** The most lightly loaded point of each bucket, for each set of sizes that it gets. */
function lightestOf(scenarios: Scenario[]): Scenario[] {
  const byBucket = new Map<string, Scenario>();
  for (const scenario of scenarios) {
    const place = `${scenario.s3?.endpoint}/${scenario.s3?.bucket} ${JSON.stringify(sizeClassesOf(scenario))}`;
    const rival = byBucket.get(place);
    if (rival === undefined || isLighter(scenario, rival)) byBucket.set(place, scenario);
  }
  return [...byBucket.values()];
}

/** The largest and the smallest pieces, which best tell a time that is divided by k from one that is not. */
function extremesOf(scenarios: Scenario[]): Scenario[] {
  const ks = scenarios.map(({ storage }) => storage.k);
  const extremes = [...new Set([Math.min(...ks), Math.max(...ks)])].flatMap((k) => scenarios[ks.indexOf(k)] ?? []);
  const bytesIn = (scenario: Scenario): number[] => sizeClassesOf(scenario).map(({ bytes }) => bytes);
  // Where the sweep changes the sizes, so are the least and the greatest of those.
  for (const pick of scenarios.length > 0 ? [Math.min, Math.max] : []) {
    const bytes = pick(...scenarios.flatMap(bytesIn));
    const hasThem = (scenario: Scenario): boolean => bytesIn(scenario).includes(bytes);
    if (!extremes.some(hasThem)) extremes.push(scenarios.find(hasThem) as Scenario);
  }
  return extremes;
}

export function planOutside({ points }: Experiment): OutsidePlan {
  const scenarios = points.map(({ scenario }) => scenario);
  checkCalibrable(scenarios);
  refuseHedgePercentiles(scenarios);
  let runs = 0;
  const fresh = (scenario: Scenario, share: number): Scenario =>
    planned(scenario, {
      draws: ['outsideCalibration', runs++],
      run: { durationSeconds: share * scenario.run.durationSeconds },
    });
  const fits = OPERATIONS.flatMap((op) => {
    const alone = scenarios
      .filter((scenario) => scenario[`${op}s`] !== null)
      .map((scenario) => ({ ...scenario, [op === 'read' ? 'writes' : 'reads']: null }));
    return extremesOf(lightestOf(alone)).map((scenario) => ({
      op,
      name: `${op}s of ${scenario.s3?.bucket}`,
      scenario: fresh(scenario, 1),
    }));
  });
  // A bucket's lightest point may lack a kind of request that its others send.
  const senders = OPERATIONS.map((op) => scenarios.filter((scenario) => scenario[`${op}s`] !== null));
  const checks = [...new Set([scenarios, ...senders].flatMap(lightestOf))].map((scenario) => ({
    name: String(scenario.s3?.bucket),
    scenario: fresh(scenario, CHECK_SHARE),
  }));
  return { fits, checks };
}
