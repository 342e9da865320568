import type { Constraints, LatencyBound } from '../../experiment/types.ts';
import { formatPlain } from '../../report/words.ts';
import type { Choice, Exit, Finding } from '../../result/types.ts';
import { type Candidate, screenLayout } from '../candidate.ts';
import type { Lab } from '../lab.ts';
import { leastDurationOf, Timetable } from '../live/timetable.ts';
import type { Search } from '../search.ts';
import { Carrier } from './carrier.ts';

type Basis = 'simulated' | 'measured';

/** What a carrier is credited with. Live, that takes in a rate that the measurement did not contradict. */
function creditOf(carrier: Carrier, basis: Basis): number | null {
  const limit = carrier[basis];
  return limit?.met ?? (basis === 'measured' ? limit?.unsettled[0] : null) ?? null;
}

/** The real system only adds latency, so a rate that fails in simulation fails live too. */
function ceilingOf(carrier: Carrier, basis: Basis): number {
  return carrier[basis]?.missed ?? carrier.simulated?.missed ?? Number.POSITIVE_INFINITY;
}

/** Finds for each candidate the highest rate that meets the bounds, and the candidate that carries the most. */
export class RateSearch implements Search {
  private readonly screenedOut = new Map<Candidate, Exit>();
  private readonly carriers: Carrier[];

  constructor(candidates: Candidate[], constraints: Constraints, target: LatencyBound) {
    const bounds = [target, ...constraints.latency];
    for (const candidate of candidates) {
      const exit = screenLayout(candidate, constraints, bounds);
      if (exit !== null) this.screenedOut.set(candidate, exit);
    }
    const allowed = candidates.filter((candidate) => !this.screenedOut.has(candidate));
    this.carriers = allowed.map((candidate) => new Carrier(candidate, bounds, allowed.length));
  }

  /** All carriers move in step, so that what each does never depends on which thread was quicker. */
  async simulate(lab: Lab): Promise<void> {
    for (let isSettled = false; !isSettled; ) {
      const contenders = this.contenders('simulated');
      const tried = await Promise.all(this.carriers.map((carrier) => carrier.probe(lab, contenders.includes(carrier))));
      await lab.publish();
      if (tried.includes(true)) continue;
      const credits = (): string => contenders.map((carrier) => creditOf(carrier, 'simulated')).join();
      const before = credits();
      await Promise.all(contenders.map((carrier) => carrier.confirm(lab)));
      isSettled = credits() === before;
    }
  }

  /** The most promising first. When a rate fails live, those that it had beaten come into play. */
  async measure(lab: Lab, budgetSeconds: number): Promise<void> {
    const whole = new Timetable(budgetSeconds);
    const visited = new Set<Carrier>();
    for (;;) {
      const credits = this.carriers.map((carrier) =>
        creditOf(carrier, visited.has(carrier) ? 'measured' : 'simulated'),
      );
      const likelyRate = Math.max(0, ...credits.map(Number));
      const due = this.carriers
        .filter((carrier) => !visited.has(carrier) && carrier.simulated?.met !== null)
        .filter((carrier) => ceilingOf(carrier, 'measured') > likelyRate)
        .sort((a, b) => (creditOf(b, 'simulated') ?? 0) - (creditOf(a, 'simulated') ?? 0));
      if (due.length === 0) return;
      const { scenario } = due[0].shown;
      if (visited.size > 0 && !whole.fits(scenario, leastDurationOf(scenario))) return;
      visited.add(due[0]);
      await due[0].measure(lab, new Timetable(whole.secondsLeft / due.length));
    }
  }

  candidates(): Candidate[] {
    return [...this.screenedOut.keys(), ...this.carriers.map(({ shown }) => shown)];
  }

  choices(): { simulated: Choice | null; measured: Choice | null } {
    return { simulated: this.choiceBy('simulated'), measured: this.choiceBy('measured') };
  }

  finding(): Omit<Finding, 'per'> {
    const source = this.carriers.some(({ measured }) => measured !== null) ? 'measured' : 'simulated';
    const choice = this.choiceBy(source);
    const standing = choice === null ? [] : [choice.set, ...choice.tiedWith];
    const beaten = this.carriers.filter(({ shown }) => !standing.includes(shown.set));
    return {
      source,
      winner: choice?.set ?? null,
      tiedWith: choice?.tiedWith ?? [],
      margin: null,
      unsettled: [],
      out: [
        ...[...this.screenedOut].map(([{ set }, exit]) => ({ set, ...exit })),
        ...beaten.map((carrier) => ({ set: carrier.shown.set, ...exitOf(carrier) })),
      ],
      frontier: [],
      rates: this.carriers.map(({ shown, simulated, measured }) => ({
        set: shown.set,
        simulated: simulated?.limit,
        measured: measured?.limit,
      })),
    };
  }

  private leader(basis: Basis): Carrier | undefined {
    const costOf = ({ shown }: Carrier): number => shown.result.layout.storageCost;
    return this.carriers
      .filter((carrier) => creditOf(carrier, basis) !== null)
      .sort((a, b) => Number(creditOf(b, basis)) - Number(creditOf(a, basis)) || costOf(a) - costOf(b))[0];
  }

  /** Those whose bracket reaches above the leader's rate. */
  private contenders(basis: Basis): Carrier[] {
    const leader = this.leader(basis);
    const leadingRate = (leader && creditOf(leader, basis)) ?? 0;
    return this.carriers.filter((carrier) => ceilingOf(carrier, basis) > leadingRate);
  }

  private choiceBy(basis: Basis): Choice | null {
    const leader = this.leader(basis);
    if (leader === undefined) return null;
    const tied = this.contenders(basis).filter(
      (carrier) => carrier !== leader && (carrier[basis] ?? basis === 'measured'),
    );
    return { set: leader.shown.set, tiedWith: tied.map(({ shown }) => shown.set) };
  }
}

function exitOf({ simulated, measured }: Carrier): Exit {
  const { met = null, missed = null, unsettled = [] } = measured ?? simulated ?? {};
  const stage = simulated && !measured ? 'simulation' : 'live';
  if (met === null && unsettled.length > 0) return { stage, reason: 'no rate is shown to meet the target' };
  if (missed === null) return { stage, reason: 'not yet tried' };
  const rate = `${formatPlain(missed)}/s`;
  return { stage, reason: met === null ? `misses the target even at ${rate}` : `carries less than ${rate}` };
}
