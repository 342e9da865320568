import { isDeepStrictEqual } from 'node:util';
import { isEmulated, totalRateOf } from '../../../../core/scenario-facts.ts';
import { caveat, withCaveats } from '../../../result/caveats.ts';
import type { BoundVerdict, Look } from '../../../result/judge.ts';
import { isTooClose, verdictOn } from '../../../result/judge.ts';
import { isNearCapacity } from '../../../result/model-error.ts';
import type { LatencyBound } from '../../../result/objective.ts';
import { type Candidate, candidateOf } from '../candidate.ts';
import { LiveTrial } from '../live/live-trial.ts';
import type { Timetable } from '../live/timetable.ts';
import { flawIn, lookAt, tailOf } from '../looks.ts';
import type { SearchRunner } from '../search.ts';
import { EXTRA_ROUND, FULL_ROUND, play, roundsFor } from '../simulated/rounds.ts';
import { Bracket, roundRate } from './bracket.ts';

/** The candidate with its rates scaled together. They join its setting, so that its figures say what they are of. */
function atRate(candidate: Candidate, totalRate: number): Candidate {
  const factor = totalRate / totalRateOf(candidate.scenario);
  const [set, scenario] = [{ ...candidate.set }, { ...candidate.scenario }];
  for (const section of ['reads', 'writes'] as const) {
    const workload = scenario[section];
    if (workload === null) continue;
    const ratePerSecond = roundRate(workload.ratePerSecond * factor);
    Object.assign(scenario, { [section]: { ...workload, ratePerSecond } });
    set[`${section}.rate`] = `${ratePerSecond}/s`;
  }
  return candidateOf({ set, scenario, notes: candidate.notes }, candidate.index);
}

/** A rate is carried only if the system is stable, loses no request, and meets every bound. */
function verdictOnAll(look: Look, bounds: LatencyBound[]): BoundVerdict {
  const verdicts = flawIn(look) === null ? bounds.map((bound) => verdictOn(look, bound)) : ['missed'];
  return (['missed', 'unsettled'] as const).find((verdict) => verdicts.includes(verdict)) ?? 'met';
}

/** Whether a longer run could settle the rate. None can where each open bound is within a calibration's error. */
function isWorthMore(look: Look, bounds: LatencyBound[]): boolean {
  const isOpen = (bound: LatencyBound): boolean => verdictOn(look, bound) === 'unsettled' && !isTooClose(look, bound);
  return verdictOnAll(look, bounds) === 'unsettled' && bounds.some(isOpen);
}

/** The error rate is divided by these, and no more rates are tried. */
const MAX_PROBES = { simulated: 24, live: 8 };
/** How narrow a bracket is made. A candidate that cannot carry the most is also spared the full round. */
const TOLERANCE = { contender: 0.01, beaten: 0.05 };
/** Rates are rounded to four digits, and must stay below an edge all the same. */
const ROUNDING_ROOM = 0.999;
/** After a simulated rate has failed live, the next is this share of it. */
const STEP_DOWN = 0.8;
/** Without a model there are many rates to try, so each gets few rounds and the bracket stays wide. */
const UNMODELLED = { rounds: 2, tolerance: 0.1 };

/** One candidate in the search for the highest rate. */
export class RateCandidate {
  readonly simulated: Bracket | null;
  measured: Bracket | null = null;
  /** The candidate at the rate that stands for it: the highest that is not known to be too high. */
  shown: Candidate;
  /** Bounds judged over all candidates, among which the error rate is divided. */
  private readonly intervals: number;
  /** The highest rate that is short of the capacity by a calibration's error, until it has been tried. */
  private untriedEdgeRate = Number.POSITIVE_INFINITY;
  /** The lowest rate that failed live. */
  private failure: Candidate | null = null;

  constructor(
    private readonly base: Candidate,
    private readonly bounds: LatencyBound[],
    rateCandidates: number,
  ) {
    this.shown = base;
    this.intervals = rateCandidates * bounds.length;
    const capacity = base.result.capacity?.ratePerSecond ?? null;
    const firstRate = capacity === null ? totalRateOf(base.scenario) : capacity / 2;
    const factor = 1 + (base.scenario.calibration?.meanError ?? 0);
    const ceiling = capacity && capacity * factor;
    if (capacity && factor > 1) this.untriedEdgeRate = (ROUNDING_ROOM * capacity) / factor;
    this.simulated = isEmulated(base.scenario) ? new Bracket(firstRate, ceiling) : null;
  }

  /** With the caveats of the rate that set its limit, since this host may have set it, and not the system. */
  get reported(): Candidate {
    const { shown, failure } = this;
    if (failure === null || failure === shown) return shown;
    const ratePerSecond = totalRateOf(failure.scenario);
    const notes = failure.result.caveats
      .filter((each) => each.source === 'measured' && !shown.result.caveats.some((own) => isDeepStrictEqual(own, each)))
      .flatMap((each) => caveat('at-failed-rate', { ratePerSecond, caveat: each }));
    return { ...shown, result: withCaveats(shown.result, notes, 'measured') };
  }

  /** Simulates one more rate, for only as long as its verdict takes. False where no more is worth trying. */
  async probe(runner: SearchRunner, isContender: boolean): Promise<boolean> {
    const bracket = this.simulated;
    const tolerance = isContender ? TOLERANCE.contender : TOLERANCE.beaten;
    const rate = bracket && bracket.probes < MAX_PROBES.simulated ? bracket.next(tolerance) : null;
    if (bracket === null || rate === null) return false;
    // Whether the bounds are missed short of the capacity must be seen before any rate near it is called unsettled.
    const probe = atRate(this.base, Math.min(rate, this.untriedEdgeRate));
    if (rate >= this.untriedEdgeRate) this.untriedEdgeRate = Number.POSITIVE_INFINITY;
    let verdict: BoundVerdict = 'unsettled';
    // Real nodes that differ by the calibration's error may or may not keep up there, whatever the model's latency.
    const rounds = isNearCapacity(probe.result) ? [] : roundsFor(probe.scenario, this.bounds);
    for (const round of isContender || rounds.length === 1 ? rounds : rounds.slice(0, -1)) {
      const share = round.share / (1 - EXTRA_ROUND.share) / MAX_PROBES.simulated;
      await play(runner, probe, round);
      const look = lookAt(probe, 'simulated', tailOf(share, this.intervals));
      verdict = verdictOnAll(look, this.bounds);
      if (!isWorthMore(look, this.bounds)) break;
    }
    bracket.record(totalRateOf(probe.scenario), verdict);
    if (verdict === 'met' || bracket.met === null) this.shown = probe;
    return true;
  }

  /** Runs the rate that was found at full length, where errors too rare for a short round may still undo it. */
  async confirm(runner: SearchRunner): Promise<void> {
    const { shown, simulated } = this;
    if (simulated?.met == null || shown.hasLongRun) return;
    await play(runner, shown, FULL_ROUND);
    if (flawIn({ point: shown.result, source: 'simulated' }) !== null) simulated.overturn();
  }

  async measure(runner: SearchRunner, timetable: Timetable): Promise<void> {
    const { simulated } = this;
    const firstRate = simulated?.met ?? totalRateOf(this.base.scenario);
    const bracket = new Bracket(firstRate, null);
    for (let rate: number | null = firstRate; rate !== null && bracket.probes < MAX_PROBES.live; ) {
      const probe = simulated && bracket.probes === 0 ? this.shown : atRate(this.base, rate);
      const verdict = await this.measureAt(runner, timetable, probe, bracket.probes === 0);
      if (verdict === null) return;
      this.measured = bracket;
      const triedRate = totalRateOf(probe.scenario);
      bracket.record(triedRate, verdict);
      // The figures must be those of the rate that the answer names.
      if ((bracket.met ?? bracket.unsettled[0] ?? triedRate) === triedRate) this.shown = probe;
      await runner.publish();
      if (simulated === null) rate = bracket.next(UNMODELLED.tolerance);
      else rate = verdict === 'missed' ? STEP_DOWN * rate : null;
    }
  }

  /** Null where there was no time for it. */
  private async measureAt(
    runner: SearchRunner,
    timetable: Timetable,
    probe: Candidate,
    isFirst: boolean,
  ): Promise<BoundVerdict | null> {
    const trial = new LiveTrial(probe);
    const rounds = this.simulated ? timetable.mostRounds(probe.scenario) : UNMODELLED.rounds;
    const tail = tailOf(1 / rounds / MAX_PROBES.live, this.intervals);
    let verdict: BoundVerdict | null = null;
    for (let round = 0; round < rounds; round++) {
      const durationSeconds = timetable.durationOf(probe.scenario, round, 1);
      if (!(isFirst && round === 0) && !timetable.fits(probe.scenario, durationSeconds)) break;
      await trial.prepare(runner);
      await trial.measure(runner, timetable, round, durationSeconds);
      const look = lookAt(probe, 'measured', tail);
      verdict = verdictOnAll(look, this.bounds);
      if (!isWorthMore(look, this.bounds)) break;
    }
    if (verdict === 'missed') this.failure = probe;
    return verdict;
  }
}
