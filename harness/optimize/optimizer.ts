import { setMaxListeners } from 'node:events';
import { clockSeconds } from '../../services/clock.ts';
import type { Experiment } from '../experiment/types.ts';
import { groupedBy } from '../result/settings.ts';
import type { Decision, Result } from '../result/types.ts';
import { environmentNow } from '../sweep/assemble.ts';
import { publishResult } from '../sweep/broadcast.ts';
import type { SweepOptions } from '../sweep/sweep.ts';
import { assembleDecision, type Condition } from './assemble-decision.ts';
import { candidateOf } from './candidate.ts';
import { FastestSearch } from './fastest-search.ts';
import { Lab } from './lab.ts';
import { checkQuestion, posed, type Question } from './question.ts';
import { RateSearch } from './rate/rate-search.ts';

/** Quick rounds should not each rewrite the whole result. */
const LEAST_SAVE_GAP_SECONDS = 1;

/** Answers one question for each condition: all by simulation together, and then one after another live. */
export class Optimizer {
  private readonly experiment: Experiment;
  private readonly question: Question;
  private readonly environment: Result['environment'];
  private readonly conditions: Condition[];
  private readonly work: Decision['work'];
  private isComplete = false;
  private saving: Promise<void> = Promise.resolve();
  private savedAtSeconds = clockSeconds();

  /** Refuses what cannot be done, before anything starts. */
  constructor(experiment: Experiment, question: Question = {}) {
    checkQuestion(experiment, question);
    const { target, live } = question;
    this.experiment = posed(experiment, question);
    this.question = question;
    this.environment = environmentNow(live?.on);
    const { points, optimumPer, constraints } = this.experiment;
    this.conditions = groupedBy(points.map(candidateOf), optimumPer).map((group) => ({
      per: group.shared,
      search: target ? new RateSearch(group.rows, constraints, target) : new FastestSearch(group.rows, constraints),
    }));
    const budgetSeconds = live?.budgetSeconds ?? null;
    this.work = { simulations: 0, simulatedRequests: 0, liveRuns: 0, liveRequests: 0, liveSeconds: 0, budgetSeconds };
  }

  /** By the data so far. */
  result(): Result {
    const { environment, work, isComplete } = this;
    const target = this.question.target?.text;
    return assembleDecision(this.experiment, this.conditions, { environment, work, target, isComplete });
  }

  /** Whatever ends it, what there is gets saved. */
  async run(options: SweepOptions): Promise<Result> {
    const { runner, folder, observers = [] } = options;
    const failure = new AbortController();
    const signal = AbortSignal.any([failure.signal, options.signal ?? failure.signal]);
    setMaxListeners(0, signal);
    const sweepRequests = this.experiment.points.reduce((sum, { scenario }) => sum + scenario.run.requests, 0);
    const publish = (): Promise<void> => this.publish(options);
    const lab = new Lab({ runner, observers, signal, work: this.work, sweepRequests, publish });
    try {
      // Waits for all, so that none is still at work when the result is saved.
      await Promise.all(
        this.conditions.map(({ search }) => search.simulate(lab).catch((error) => failure.abort(error))),
      );
      signal.throwIfAborted();
      if (this.question.live) await this.measure(lab);
      this.isComplete = true;
      const result = this.result();
      for (const observer of observers) await observer.updated?.(result);
      return result;
    } finally {
      await this.saving.catch(() => {});
      for (const { index, log } of this.conditions.flatMap(({ search }) => search.candidates())) {
        if (log !== undefined) await folder?.saveRequests(index, log);
      }
      await folder?.saveAll(this.result());
    }
  }

  /** Each condition gets an even share of the time that is left. */
  private async measure(lab: Lab): Promise<void> {
    let secondsLeft = lab.secondsLeft();
    for (const [done, { search }] of this.conditions.entries()) {
      if (secondsLeft <= 0) return;
      await search.measure(lab, secondsLeft / (this.conditions.length - done));
      secondsLeft = lab.secondsLeft();
    }
  }

  private publish(options: SweepOptions): Promise<void> {
    if (clockSeconds() - this.savedAtSeconds < LEAST_SAVE_GAP_SECONDS) return this.saving;
    this.savedAtSeconds = clockSeconds();
    this.saving = this.saving.then(() => publishResult(this.result(), options));
    return this.saving;
  }
}
