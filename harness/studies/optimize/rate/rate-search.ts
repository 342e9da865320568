import { formatPlain } from '../../../base/format.ts';
import type { Constraints } from '../../../result/bounds.ts';
import type { Look } from '../../../result/judge.ts';
import { inOrder, isInDoubt } from '../../../result/judge.ts';
import type { LatencyBound } from '../../../result/objective.ts';
import type { Choice, Exit, Finding } from '../../../result/schema.ts';
import { type Candidate, screenLayout } from '../candidate.ts';
import { leastDurationOf, Timetable } from '../live/timetable.ts';
import type { Search, SearchRunner } from '../search.ts';
import { RateCandidate } from './rate-candidate.ts';

type Basis = 'simulated' | 'measured';

/** What a candidate is credited with. Live, that takes in a rate that the measurement did not contradict. */
function creditOf(rateCandidate: RateCandidate, basis: Basis): number | null {
  const limit = rateCandidate[basis];
  return limit?.met ?? (basis === 'measured' ? limit?.unsettled[0] : null) ?? null;
}

const lookOf = ({ shown }: RateCandidate, source: Basis): Look => ({ point: shown.result, source });

function ceilingOf({ simulated, measured, binding }: RateCandidate, basis: Basis): number {
  return (
    (basis === 'simulated' ? simulated?.missed : (measured?.missed ?? binding?.missed)) ?? Number.POSITIVE_INFINITY
  );
}

/** Finds for each candidate the highest rate that meets the bounds, and the candidate that carries the most. */
export class RateSearch implements Search {
  private readonly screenedOut = new Map<Candidate, Exit>();
  private readonly rateCandidates: RateCandidate[];

  constructor(candidates: Candidate[], constraints: Constraints, target: LatencyBound, isOutside = false) {
    const bounds = [target, ...constraints.latency];
    for (const candidate of candidates) {
      const exit = screenLayout(candidate, constraints, bounds);
      if (exit !== null) this.screenedOut.set(candidate, exit);
    }
    const allowed = candidates.filter((candidate) => !this.screenedOut.has(candidate));
    this.rateCandidates = allowed.map((candidate) => new RateCandidate(candidate, bounds, allowed.length, isOutside));
  }

  /** All candidates move in step, so that what each does never depends on which thread was quicker. */
  async simulate(runner: SearchRunner): Promise<void> {
    for (let isSettled = false; !isSettled; ) {
      const contenders = this.contenders('simulated');
      const tried = await Promise.all(
        this.rateCandidates.map((rateCandidate) => rateCandidate.probe(runner, contenders.includes(rateCandidate))),
      );
      await runner.publish();
      if (tried.includes(true)) continue;
      const credits = (): string => contenders.map((rateCandidate) => creditOf(rateCandidate, 'simulated')).join();
      const before = credits();
      await Promise.all(contenders.map((rateCandidate) => rateCandidate.confirm(runner)));
      isSettled = credits() === before;
    }
  }

  /** The most promising first. When a rate fails live, those that it had beaten come into play. */
  async measure(runner: SearchRunner, budgetSeconds: number): Promise<void> {
    const whole = new Timetable(budgetSeconds);
    const visited = new Set<RateCandidate>();
    for (;;) {
      const credits = this.rateCandidates.map((rateCandidate) =>
        creditOf(rateCandidate, visited.has(rateCandidate) ? 'measured' : 'simulated'),
      );
      const likelyRate = Math.max(0, ...credits.map(Number));
      const due = this.rateCandidates
        .filter((rateCandidate) => !visited.has(rateCandidate) && rateCandidate.binding?.met !== null)
        .filter((rateCandidate) => ceilingOf(rateCandidate, 'measured') > likelyRate)
        .sort((a, b) => (creditOf(b, 'simulated') ?? 0) - (creditOf(a, 'simulated') ?? 0));
      if (due.length === 0) return;
      const { scenario } = due[0].shown;
      if (visited.size > 0 && !whole.fits(scenario, leastDurationOf(scenario))) return;
      visited.add(due[0]);
      await due[0].measure(runner, new Timetable(whole.secondsLeft / due.length));
    }
  }

  candidates(): Candidate[] {
    return [...this.screenedOut.keys(), ...this.rateCandidates.map(({ reported }) => reported)];
  }

  choices(): { simulated: Choice | null; measured: Choice | null } {
    return { simulated: this.choiceBy('simulated'), measured: this.choiceBy('measured') };
  }

  finding(): Omit<Finding, 'per'> {
    const source = this.rateCandidates.some(({ measured }) => measured !== null) ? 'measured' : 'simulated';
    const choice = this.choiceBy(source);
    const standing = choice === null ? [] : [choice.set, ...choice.tiedWith];
    const beaten = this.hasDoubt(source)
      ? []
      : this.rateCandidates.filter(({ shown }) => !standing.includes(shown.set));
    return {
      source,
      winner: choice?.set ?? null,
      tiedWith: choice?.tiedWith ?? [],
      margin: null,
      unsettled: [],
      out: [
        ...[...this.screenedOut].map(([{ set }, exit]) => ({ set, ...exit })),
        ...beaten.map((rateCandidate) => ({ set: rateCandidate.shown.set, ...exitOf(rateCandidate) })),
      ],
      frontier: [],
      rates: this.rateCandidates.map(({ shown, simulated, measured }) => ({
        set: shown.set,
        simulated: simulated?.limit,
        measured: measured?.limit,
      })),
    };
  }

  private leader(basis: Basis): RateCandidate | undefined {
    const credited = this.rateCandidates.filter((rateCandidate) => creditOf(rateCandidate, basis) !== null);
    return inOrder(
      credited,
      (each) => lookOf(each, basis),
      (each) => -Number(creditOf(each, basis)),
    )[0];
  }

  /** Those whose bracket reaches above the leader's rate. */
  private contenders(basis: Basis): RateCandidate[] {
    const leader = this.leader(basis);
    const leadingRate = (leader && creditOf(leader, basis)) ?? 0;
    return this.rateCandidates.filter((rateCandidate) => ceilingOf(rateCandidate, basis) > leadingRate);
  }

  private hasDoubt(basis: Basis): boolean {
    const looks = this.rateCandidates.map((each) => lookOf(each, basis));
    return isInDoubt(looks, this.rateCandidates[0]?.shown.scenario.run.objective ?? []);
  }

  private choiceBy(basis: Basis): Choice | null {
    const leader = this.leader(basis);
    if (leader === undefined || this.hasDoubt(basis)) return null;
    const tied = this.contenders(basis).filter(
      (rateCandidate) => rateCandidate !== leader && (rateCandidate[basis] ?? basis === 'measured'),
    );
    return { set: leader.shown.set, tiedWith: tied.map(({ shown }) => shown.set) };
  }
}

function exitOf({ simulated, measured }: RateCandidate): Exit {
  const { met = null, missed = null, unsettled = [] } = measured ?? simulated ?? {};
  const stage = simulated && !measured ? 'simulation' : 'live';
  if (met === null && unsettled.length > 0) return { stage, reason: 'no rate is shown to meet the target' };
  if (missed === null) return { stage, reason: 'not yet tried' };
  const rate = `${formatPlain(missed)}/s`;
  return { stage, reason: met === null ? `misses the target even at ${rate}` : `carries less than ${rate}` };
}
