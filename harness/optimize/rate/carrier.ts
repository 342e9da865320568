import type { LatencyBound } from '../../experiment/types.ts';
import { isEmulated } from '../../live/measure-scenario.ts';
import { type Candidate, totalRateOf } from '../candidate.ts';
import { tailOf, type Verdict } from '../confidence.ts';
import type { Lab } from '../lab.ts';
import { LiveTrial } from '../live/live-trial.ts';
import type { Timetable } from '../live/timetable.ts';
import { play } from '../simulated/play.ts';
import { EXTRA_ROUND, FULL_ROUND, roundsFor } from '../simulated/rounds.ts';
import { atRate, verdictOnAll } from './at-rate.ts';
import { Bracket } from './bracket.ts';

/** The error rate is divided by these, and no more rates are tried. */
const MOST_PROBES = { simulated: 24, live: 8 };
/** How narrow a bracket is made. A carrier that cannot carry the most is also spared the full round. */
const TOLERANCE = { contender: 0.01, beaten: 0.05 };
/** After a simulated rate has failed live, the next is this share of it. */
const STEP_DOWN = 0.8;
/** Without a model there are many rates to try, so each gets few rounds and the bracket stays wide. */
const UNMODELLED = { rounds: 2, tolerance: 0.1 };

/** One candidate in the search for the highest rate. */
export class Carrier {
  readonly simulated: Bracket | null;
  measured: Bracket | null = null;
  /** The candidate at the rate that stands for it: the highest that is not known to be too high. */
  shown: Candidate;
  private readonly base: Candidate;
  private readonly bounds: LatencyBound[];
  /** Bounds judged over all carriers, among which the error rate is divided. */
  private readonly intervals: number;

  constructor(base: Candidate, bounds: LatencyBound[], carriers: number) {
    this.base = base;
    this.shown = base;
    this.bounds = bounds;
    this.intervals = carriers * bounds.length;
    const capacity = base.result.capacity?.ratePerSecond ?? null;
    const firstRate = capacity === null ? totalRateOf(base.scenario) : capacity / 2;
    this.simulated = isEmulated(base.scenario) ? new Bracket(firstRate, capacity) : null;
  }

  /** Simulates one more rate, for only as long as its verdict takes. False where no more is worth trying. */
  async probe(lab: Lab, isContender: boolean): Promise<boolean> {
    const bracket = this.simulated;
    const tolerance = isContender ? TOLERANCE.contender : TOLERANCE.beaten;
    const rate = bracket && bracket.probes < MOST_PROBES.simulated ? bracket.next(tolerance) : null;
    if (bracket === null || rate === null) return false;
    const probe = atRate(this.base, rate);
    let verdict: Verdict = 'unsettled';
    const rounds = roundsFor(probe.scenario, this.bounds);
    for (const round of isContender || rounds.length === 1 ? rounds : rounds.slice(0, -1)) {
      const share = round.share / (1 - EXTRA_ROUND.share) / MOST_PROBES.simulated;
      verdict = verdictOnAll(await play(lab, probe, round), this.bounds, tailOf(share, this.intervals));
      if (verdict !== 'unsettled') break;
    }
    bracket.record(totalRateOf(probe.scenario), verdict);
    if (verdict === 'met' || bracket.met === null) this.shown = probe;
    return true;
  }

  /** Runs the rate that was found at full length, where errors too rare for a short round may still undo it. */
  async confirm(lab: Lab): Promise<void> {
    const { shown, simulated } = this;
    if (simulated?.met == null || shown.longRun !== undefined) return;
    if ('flaw' in (await play(lab, shown, FULL_ROUND))) simulated.overturn();
  }

  async measure(lab: Lab, timetable: Timetable): Promise<void> {
    const { simulated } = this;
    const firstRate = simulated?.met ?? totalRateOf(this.base.scenario);
    const bracket = new Bracket(firstRate, null);
    for (let rate: number | null = firstRate; rate !== null && bracket.probes < MOST_PROBES.live; ) {
      const probe = simulated && bracket.probes === 0 ? this.shown : atRate(this.base, rate);
      const verdict = await this.measureAt(lab, timetable, probe, bracket.probes === 0);
      if (verdict === null) return;
      this.measured = bracket;
      bracket.record(totalRateOf(probe.scenario), verdict);
      if (verdict === 'met' || (bracket.met === null && (verdict === 'unsettled' || bracket.unsettled.length === 0))) {
        this.shown = probe;
      }
      await lab.publish();
      if (simulated === null) rate = bracket.next(UNMODELLED.tolerance);
      else rate = verdict === 'missed' ? STEP_DOWN * rate : null;
    }
  }

  /** Null where there was no time for it. */
  private async measureAt(lab: Lab, timetable: Timetable, probe: Candidate, isFirst: boolean): Promise<Verdict | null> {
    const trial = new LiveTrial(probe);
    const rounds = this.simulated ? timetable.mostRounds(probe.scenario) : UNMODELLED.rounds;
    const tail = tailOf(1 / rounds / MOST_PROBES.live, this.intervals);
    let verdict: Verdict | null = null;
    for (let round = 0; round < rounds && (verdict ?? 'unsettled') === 'unsettled'; round++) {
      const durationSeconds = timetable.durationOf(probe.scenario, round, 1);
      if (!(isFirst && round === 0) && !timetable.fits(probe.scenario, durationSeconds)) break;
      await trial.prepare(lab);
      verdict = verdictOnAll(await trial.measure(lab, timetable, round, durationSeconds), this.bounds, tail);
    }
    return verdict;
  }
}
