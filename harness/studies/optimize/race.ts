import type { ObjectiveTerm } from '../../../core/scenario.ts';
import { maxOf, ROUNDING } from '../../../core/sums.ts';
import { countOf, formatSeconds, formatShare } from '../../base/format.ts';
import type { Look } from '../../result/judge.ts';
import {
  gapBetween,
  inOrder,
  isBeaten,
  isInDoubt,
  isTooClose,
  objectiveRangeOf,
  secondsOf,
  tieShareAmong,
  verdictOn,
} from '../../result/judge.ts';
import type { LatencyBound } from '../../result/objective.ts';
import type { Exit } from '../../result/schema.ts';
import { type Candidate, exclude } from './candidate.ts';
import { flawIn, lookAt, seemingVerdict, valueIn } from './looks.ts';

export interface Entrant {
  candidate: Candidate;
  /** Null while it stands. With `by` it is only beaten, and comes back if that rival turns out not to qualify. */
  exit: (Exit & { by?: Entrant }) | null;
  /** By round. */
  looks: Map<number, Look>;
  /** The latency bounds that it is not yet shown to meet. */
  unsettled: LatencyBound[];
}

/** Each entrant is held against only this many of the fastest, so that a large sweep takes linear time. */
const PACE_SETTERS = 5;

export const newestOf = ({ looks }: Entrant): Look | undefined => [...looks.values()].at(-1);

/** Of the last round that both played, or else the newest of each. */
export function lastLooksAt(a: Entrant, b: Entrant): [Look, Look] | null {
  const round = [...a.looks.keys()].findLast((each) => b.looks.has(each));
  const [own, other] = [a, b].map((entrant) => (round === undefined ? newestOf(entrant) : entrant.looks.get(round)));
  return own && other ? [own, other] : null;
}

/** Successive elimination: who still stands, given the readings so far. It runs nothing itself. */
export class Race {
  readonly entrants: Entrant[];
  readonly objective: ObjectiveTerm[];

  constructor(
    readonly source: 'simulated' | 'measured',
    candidates: Candidate[],
    readonly bounds: LatencyBound[],
  ) {
    this.entrants = candidates.map((candidate) => ({ candidate, exit: null, looks: new Map(), unsettled: bounds }));
    this.objective = candidates[0]?.scenario.run.objective ?? [];
  }

  private get stage(): Exit['stage'] {
    return this.source === 'measured' ? 'live' : 'simulation';
  }

  get standing(): Entrant[] {
    return this.entrants.filter(({ exit }) => exit === null);
  }

  /** More data could change nothing but the precision of the figures. */
  get isDecided(): boolean {
    const { standing } = this;
    const [leader = standing[0]] = this.leaders();
    return standing.every(
      (entrant) => !hasBoundToSettle(entrant) && (entrant === leader || this.isTiedForGood(entrant, leader)),
    );
  }

  /** Whether what is still open could matter: a bound, or a gap that may be more than this share of the leader's figure. */
  isLooserThan(share: number): boolean {
    const [leader = this.standing[0]] = this.leaders();
    return this.standing.some((entrant) => {
      const pair = lastLooksAt(entrant, leader);
      if (hasBoundToSettle(entrant) || pair === null) return true;
      return (
        entrant !== leader && maxOf(gapBetween(...pair, this.objective).map(Math.abs)) > share * secondsOf(pair[1])
      );
    });
  }

  /** Whether their gap is shown to be within the calibration's error, either way. */
  private isTiedForGood(a: Entrant, b: Entrant): boolean {
    const share = tieShareAmong([a, b].map(this.lookOf), this.objective);
    const pair = lastLooksAt(a, b);
    if (share === 0 || share === Number.POSITIVE_INFINITY || pair === null) return share === Number.POSITIVE_INFINITY;
    const [low, high] = gapBetween(...pair, this.objective);
    return high <= share * secondsOf(pair[1]) && -low <= share * secondsOf(pair[0]);
  }

  /** Its newest, which has no figures before its first round. */
  readonly lookOf = (entrant: Entrant): Look =>
    newestOf(entrant) ?? { point: entrant.candidate.result, source: this.source };

  /** Nothing so far speaks against its being allowed to win. */
  qualifies(entrant: Entrant): boolean {
    const look = newestOf(entrant);
    return !isDisqualified(entrant) && this.bounds.every((bound) => !look || seemingVerdict(look, bound) !== 'missed');
  }

  /** The standing entrants that have figures and qualify, fastest first. */
  leaders(): Entrant[] {
    return inOrder(
      this.standing.filter((entrant) => entrant.looks.size > 0 && this.qualifies(entrant)),
      this.lookOf,
    );
  }

  outcome(): { winner: Entrant | null; tied: Entrant[] } {
    const leaders = this.leaders();
    const [winner = null] = isInDoubt(leaders.map(this.lookOf), this.objective) ? [] : leaders;
    return {
      winner,
      tied: inOrder(
        this.standing.filter((entrant) => winner !== null && entrant !== winner),
        this.lookOf,
      ),
    };
  }

  /** Takes in the figures that the entrant's candidate has just been given. */
  record(entrant: Entrant, round: number, tail: number): void {
    const look = lookAt(entrant.candidate, this.source, tail);
    const flaw = flawIn(look, this.bounds);
    if (flaw !== null) {
      entrant.exit = { stage: this.stage, reason: flaw };
      return;
    }
    entrant.looks.set(round, look);
    const broken = this.bounds
      .filter((bound) => verdictOn(look, bound) === 'missed')
      .map((bound) => `misses ${bound.text}, at ${formatSeconds(Number(valueIn(look, bound)))}`);
    if (broken.length > 0) entrant.exit = exclude(entrant.candidate, this.stage, broken);
    entrant.unsettled = this.bounds.filter(
      (bound) => (entrant.unsettled.includes(bound) ? verdictOn : seemingVerdict)(look, bound) !== 'met',
    );
  }

  /** Brings back those whose conqueror no longer qualifies. */
  reinstate(): void {
    for (const entrant of this.entrants) if (entrant.exit?.by && !this.qualifies(entrant.exit.by)) entrant.exit = null;
  }

  /** Holds early decisions to the longest runs: one whose figure is no worse than the leader's later one comes back. */
  reopen(): void {
    const [leader] = this.leaders();
    const round = leader && [...leader.looks.keys()].at(-1);
    for (const entrant of this.entrants) {
      const conqueror = entrant.exit?.by;
      if (round === undefined || !conqueror || entrant.looks.size === 0 || entrant.looks.has(round)) continue;
      const isAhead = secondsOf(this.lookOf(entrant)) <= secondsOf(this.lookOf(leader));
      if (isAhead || this.hasDrifted(conqueror, entrant)) entrant.exit = null;
    }
  }

  /** Whether the conqueror has since turned out slower than its range allowed when it won. */
  private hasDrifted(conqueror: Entrant, beaten: Entrant): boolean {
    const [then] = lastLooksAt(conqueror, beaten) ?? [];
    const [nowAtLeast] = objectiveRangeOf(this.lookOf(conqueror), this.objective);
    return then !== undefined && nowAtLeast > objectiveRangeOf(then, this.objective)[1] * (1 + ROUNDING);
  }

  /** Drops those that this round shows to be slower than a rival, by more than the share that `slackOf` asks for. */
  judge(round: number, slackOf: (slower: Entrant, faster: Entrant) => number = () => 0): void {
    this.reinstate();
    const hasPlayed = ({ looks }: Entrant): boolean => looks.has(round);
    const paceSetters = this.leaders().filter(hasPlayed).slice(0, PACE_SETTERS);
    for (const entrant of this.standing) {
      for (const rival of paceSetters) {
        const [own, other] = [entrant.looks.get(round), rival.looks.get(round)];
        if (own === undefined || other === undefined || entrant.exit !== null) break;
        if (!isBeaten(own, other, this.objective, slackOf(entrant, rival))) continue;
        const [least] = gapBetween(own, other, this.objective);
        const requests = countOf(own.point[this.source]?.all?.sent ?? 0, 'request');
        const reason = `${formatShare(secondsOf(own) / secondsOf(other) - 1)} slower (at least ${formatSeconds(least)}) over ${requests}`;
        entrant.exit = { stage: this.stage, reason, by: rival };
      }
    }
  }
}

function hasBoundToSettle(entrant: Entrant): boolean {
  const look = newestOf(entrant);
  return entrant.unsettled.some((bound) => !(look && isTooClose(look, bound)));
}

/** Out whatever its rivals do. */
export function isDisqualified({ exit }: Entrant): boolean {
  return exit !== null && exit.by === undefined;
}
