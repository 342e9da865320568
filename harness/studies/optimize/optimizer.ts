import { sumOf } from '../../../core/sums.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import type { Decision, Result } from '../../result/schema.ts';
import { groupedBy } from '../../result/settings.ts';
import { environmentNow } from '../sweep/assemble.ts';
import { type StudyOptions, StudyRun } from '../sweep/study-run.ts';
import { assembleDecision, type Condition } from './assemble-decision.ts';
import { candidateOf } from './candidate.ts';
import { FastestSearch } from './fastest-search.ts';
import { checkQuestion, posed, type Question } from './question.ts';
import { RateSearch } from './rate/rate-search.ts';
import { SearchRunner } from './search.ts';

/** Answers one question for each condition: all by simulation together, and then one after another live. */
export class Optimizer {
  private readonly experiment: Experiment;
  private readonly environment: Result['environment'];
  private readonly conditions: Condition[];
  private readonly work: Decision['work'];
  private isComplete = false;

  /** Refuses what cannot be done, before anything starts. */
  constructor(
    experiment: Experiment,
    private readonly question: Question = {},
  ) {
    checkQuestion(experiment, question);
    const { target, live } = question;
    this.experiment = posed(experiment, question);
    this.environment = environmentNow(live?.on);
    const { points, optimumPer, constraints } = this.experiment;
    this.conditions = groupedBy(points.map(candidateOf), optimumPer).map((group) => ({
      per: group.shared,
      search: target
        ? new RateSearch(group.rows, constraints, target, this.isOutside)
        : new FastestSearch(group.rows, constraints, this.isOutside),
    }));
    const budgetSeconds = live?.budgetSeconds ?? null;
    this.work = { simulations: 0, simulatedRequests: 0, liveRuns: 0, liveRequests: 0, liveSeconds: 0, budgetSeconds };
  }

  private get isOutside(): boolean {
    return this.question.live?.on === 's3';
  }

  /** By the data so far. */
  result(): Result {
    const { environment, work, isComplete } = this;
    const target = this.question.target?.text;
    return assembleDecision(this.experiment, this.conditions, { environment, work, target, isComplete });
  }

  /** Whatever ends it, what there is gets saved. */
  run(options: StudyOptions): Promise<Result> {
    const study = new StudyRun(options, () => this.result());
    const sweepRequests = sumOf(this.experiment.points.map(({ scenario }) => scenario.run.requests));
    const searchRunner = new SearchRunner(study, this.work, sweepRequests);
    return study.complete(async () => {
      try {
        await study.together(this.conditions.map(({ search }) => search.simulate(searchRunner)));
        if (this.question.live) {
          const candidates = this.conditions.flatMap(({ search }) => search.candidates());
          await options.runner.check?.(
            candidates.filter(({ result }) => (result.stable || this.isOutside) && !result.excludedBy),
            study.signal,
          );
          await this.measure(searchRunner);
        }
        this.isComplete = true;
        await study.publish();
      } finally {
        for (const { index, log, scenario } of this.conditions.flatMap(({ search }) => search.candidates())) {
          if (log !== undefined) await options.folder?.saveRequests(index, log, scenario);
        }
      }
    });
  }

  /** Each condition gets an even share of the time that is left. */
  private async measure(searchRunner: SearchRunner): Promise<void> {
    let secondsLeft = searchRunner.secondsLeft();
    for (const [done, { search }] of this.conditions.entries()) {
      if (secondsLeft <= 0) return;
      await search.measure(searchRunner, secondsLeft / (this.conditions.length - done));
      secondsLeft = searchRunner.secondsLeft();
    }
  }
}
