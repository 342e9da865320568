import { InputError } from '../../../core/errors.ts';
import { recoveryOf } from '../../../core/faults.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { hasClosedLoop, isEmulated } from '../../../core/scenario-facts.ts';
import { formatSeconds } from '../../base/format.ts';
import { checkLive, checkSimulationLimits, checkSizesKnown } from '../../input/experiment/live-check.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { formatObjective, type LatencyBound } from '../../result/objective.ts';
import type { Place } from '../../result/schema.ts';
import { leastDurationOf } from './live/timetable.ts';

export interface Question {
  /** Asks for the highest rate that meets this, in place of the lowest objective. */
  target?: LatencyBound;
  live?: { on: Place; budgetSeconds: number };
}

function checkTarget(scenarios: Scenario[], { op, text, recovery }: LatencyBound): void {
  if (recovery && !scenarios.some(recoveryOf))
    throw new InputError(`--max-rate: ${text} needs a rebuild, and the experiment has none.`);
  if (scenarios.some(({ trace }) => trace !== null)) {
    throw new InputError('--max-rate scales rates, and a trace has none. Sweep trace.speed with `kofn simulate`.');
  }
  if (scenarios.some(({ reads }) => reads?.arrivals === 'isolated')) {
    throw new InputError('--max-rate scales rates, and isolated reads have none. Use reads.arrivals: poisson.');
  }
  if (scenarios.some(hasClosedLoop)) {
    throw new InputError('--max-rate scales rates, and a closed loop has none. Give a rate, or sweep its clients.');
  }
  if (op !== 'all' && scenarios.every((scenario) => scenario[`${op}s`] === null)) {
    throw new InputError(`--max-rate: ${text} needs ${op}s, and the experiment sends none.`);
  }
}

function checkBudget(scenarios: Scenario[], budgetSeconds: number): void {
  const visitSeconds = Math.max(...scenarios.map((each) => each.run.warmupSeconds + leastDurationOf(each)));
  if (visitSeconds <= budgetSeconds) return;
  throw new InputError(
    `--budget is ${formatSeconds(budgetSeconds)}, but one measurement takes ${formatSeconds(visitSeconds)}. Raise it, or shorten run.warmup and run.duration.`,
  );
}

/** Refuses, before anything starts, what cannot be answered. */
export function checkQuestion(experiment: Experiment, { target, live }: Question): void {
  const scenarios = experiment.points.map(({ scenario }) => scenario);
  checkSizesKnown(experiment);
  // With a target, the search chooses the rates.
  if (target) checkTarget(scenarios, target);
  else checkSimulationLimits(experiment);
  if (live) {
    if (scenarios.some(recoveryOf))
      throw new InputError(
        '--live measures in short rounds, and a rebuild cannot be cut into any. Leave it out, or measure each point with `kofn run`.',
      );
    checkLive(experiment, live.on);
    checkBudget(scenarios, live.budgetSeconds);
  } else if (!scenarios.every(isEmulated)) {
    throw new InputError(
      'distribution: none leaves the time to the real store, so there is nothing to simulate. Add --live, or get a distribution from `kofn calibrate`.',
    );
  }
}

/** The experiment as it is optimised: seeds are candidates, not conditions, and a target's figure is the objective. */
export function posed(experiment: Experiment, { target }: Question): Experiment {
  const optimumPer = experiment.optimumPer.filter((key) => key !== 'seed');
  const run = { ...experiment.file.run, ...('optimumPer' in experiment.file.run && { optimumPer }) };
  if (target === undefined) return { ...experiment, optimumPer, file: { ...experiment.file, run } };
  const { op, statistic, recovery } = target;
  const objective = [{ weight: 1, op, statistic, ...(recovery && { recovery }) }];
  return {
    ...experiment,
    optimumPer,
    file: { ...experiment.file, run: { ...run, objective: formatObjective(objective) } },
    points: experiment.points.map((point) => ({
      ...point,
      scenario: { ...point.scenario, run: { ...point.scenario.run, objective } },
    })),
  };
}
