// A scenario never changes. Where one run of it must differ, as a probe or a short round does, its plan says how.
import { replicationSeed } from './random.ts';
import type { Run, Scenario, Workload } from './scenario.ts';
import { isEvenlySpread, withWorkloads } from './scenario-facts.ts';

/** Where each kind of run starts to number its draws. Runs that are held against each other must not share any. */
const FIRST_REPLICATIONS = {
  /** The 0th has the file's own seed, as `kofn simulate`, a live run and its twin do. */
  round: 0,
  window: 1,
  otherPlacement: 1,
  outsideCalibration: 1,
  pilot: 40_000,
  stabilityProbe: 50_000,
  liveRound: 100_000,
  repeatOfLiveRun: 200_000,
  /** The first is only for outside systems and the second only for kofn's own nodes, so they never meet. */
  outsideReplay: 300_000,
  calibration: 300_000,
};

export type Draws = [kind: keyof typeof FIRST_REPLICATIONS, ordinal: number];

export interface RunPlan extends Partial<Pick<Scenario, 'faults' | 'trace'>> {
  run?: Partial<Run>;
  /** Other luck. Objects stay where they are, unless they only stand for an even spread. */
  draws?: Draws;
  /** Moves the objects to where these draws put them. */
  placement?: Draws;
  networkDelaySeconds?: number;
  /** Added to every task. */
  taskCostSeconds?: number;
  /** One of many runs towards one answer, so nobody asks how other placements would do. */
  isTrial?: boolean;
}

export function seedFor({ seed }: Scenario, [kind, ordinal]: Draws): number {
  return replicationSeed(seed, FIRST_REPLICATIONS[kind] + ordinal);
}

/** What the engines are handed for one run. */
export function planned(scenario: Scenario, plan: RunPlan): Scenario {
  const {
    draws = ['round', 0],
    placement,
    taskCostSeconds = 0,
    faults = scenario.faults,
    trace = scenario.trace,
  } = plan;
  const { storage, cluster, placementSeed = scenario.seed } = scenario;
  const seed = seedFor(scenario, draws);
  const costed = ({ service }: Workload): Partial<Workload> => ({
    service: { ...service, setupSeconds: service.setupSeconds + taskCostSeconds },
  });
  return {
    ...(taskCostSeconds === 0 ? scenario : withWorkloads(scenario, costed)),
    seed,
    placementSeed: placement
      ? seedFor(scenario, placement)
      : isEvenlySpread(storage) && plan.draws
        ? seed
        : placementSeed,
    cluster: { ...cluster, networkDelaySeconds: plan.networkDelaySeconds ?? cluster.networkDelaySeconds },
    faults,
    trace,
    run: { ...scenario.run, ...plan.run },
  };
}
