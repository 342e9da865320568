import { isDeepStrictEqual } from 'node:util';
import { isEmulated, totalRateOf } from '../../../../core/scenario-facts.ts';
import { caveat, withCaveats } from '../../../result/caveats.ts';
import type { Look } from '../../../result/judge.ts';
import { isNearCapacity } from '../../../result/model-error.ts';
import type { LatencyBound } from '../../../result/objective.ts';
import { type Candidate, candidateOf } from '../candidate.ts';
import { LiveTrial } from '../live/live-trial.ts';
import type { Timetable } from '../live/timetable.ts';
import { lookAt, tailOf } from '../looks.ts';
import type { SearchRunner } from '../search.ts';
import { FULL_ROUND, hasRareTasks, isDue, LONG_ROUNDS, play, type Round, SHORT_ROUNDS } from '../simulated/rounds.ts';
import { Bracket, roundRate } from './bracket.ts';
import { hasFailed, isWorthMore, mayPassIfLonger, type RateVerdict, verdictOnAll } from './rate-verdict.ts';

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
  /** The candidate at each rate that was simulated. */
  private readonly probes = new Map<number, Candidate>();
  private tries = 0;
  /** False once a full round has undone what a short one showed. */
  private trustsShortRounds = true;

  constructor(
    private readonly base: Candidate,
    private readonly bounds: LatencyBound[],
    rateCandidates: number,
    private readonly isOutside: boolean,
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

  /** The simulated limit, where it binds the real system too. kofn's own nodes only add to the model's latency. */
  get binding(): Bracket | null {
    return this.isOutside ? null : this.simulated;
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
    const rate = bracket && this.tries < MAX_PROBES.simulated ? bracket.next(tolerance) : null;
    if (bracket === null || rate === null) return false;
    this.tries++;
    // Whether the bounds are missed short of the capacity must be seen before any rate near it is called unsettled.
    const probe = atRate(this.base, Math.min(rate, this.untriedEdgeRate));
    if (rate >= this.untriedEdgeRate) this.untriedEdgeRate = Number.POSITIVE_INFINITY;
    let verdict: RateVerdict = 'unsettled';
    for (const round of this.roundsFor(probe, isContender)) {
      if (round.length > 1 && !this.isWorthLongRound(round, probe)) continue;
      await play(runner, probe, round, this.bounds, round.length < 1);
      const look = this.lookAfter(round, probe);
      verdict = verdictOnAll(look, this.bounds);
      if (!isWorthMore(look, this.bounds)) break;
    }
    this.record(bracket, probe, verdict);
    return true;
  }

  private roundsFor(probe: Candidate, isContender: boolean): Round[] {
    // Real nodes that differ by the calibration's error may or may not keep up there, whatever the model's latency.
    if (isNearCapacity(probe.result)) return [];
    const short = SHORT_ROUNDS.filter((round) => this.trustsShortRounds && isDue(round, probe, this.bounds));
    if (!isContender) return short.length > 0 ? short : [FULL_ROUND];
    return [...short, FULL_ROUND, ...(hasRareTasks(probe, this.bounds) ? LONG_ROUNDS : [])];
  }

  /** It is dear, and the answer is the highest rate met. So it is played only where it may well show a pass. */
  private isWorthLongRound(round: Round, probe: Candidate): boolean {
    const timesLonger = (round.length * Number(probe.fullRequests)) / Number(probe.result.simulated?.all?.sent);
    return isDue(round, probe, this.bounds) && mayPassIfLonger(this.lookAfter(round, probe), this.bounds, timesLonger);
  }

  private lookAfter({ share }: Round, probe: Candidate): Look {
    return lookAt(probe, 'simulated', tailOf(share / MAX_PROBES.simulated, this.intervals));
  }

  private record(bracket: Bracket, probe: Candidate, verdict: RateVerdict): void {
    const rate = totalRateOf(probe.scenario);
    bracket.record(rate, verdict);
    this.probes.set(rate, probe);
    this.shown = this.probes.get(bracket.met ?? rate) as Candidate;
  }

  /** Holds the rate that was found to a full round. It stands only if that round's own intervals meet the bounds. */
  async confirm(runner: SearchRunner): Promise<void> {
    const { shown, simulated, bounds } = this;
    if (simulated?.met == null || shown.fullRequests !== undefined) return;
    await play(runner, shown, FULL_ROUND, bounds);
    // The rate has had its strict test. Here the intervals are the plain ones that the report shows.
    if (verdictOnAll({ ...this.lookAfter(FULL_ROUND, shown), tail: undefined }, bounds) === 'met') return;
    this.trustsShortRounds = false;
    this.record(simulated, shown, verdictOnAll(this.lookAfter(FULL_ROUND, shown), bounds));
  }

  async measure(runner: SearchRunner, timetable: Timetable): Promise<void> {
    const simulatedRate = this.simulated?.met ?? null;
    const firstRate = simulatedRate ?? totalRateOf(this.base.scenario);
    const bracket = new Bracket(firstRate, null);
    for (let rate: number | null = firstRate, tried = 0; rate !== null && tried < MAX_PROBES.live; tried++) {
      const probe = rate === simulatedRate ? this.shown : atRate(this.base, rate);
      const verdict = await this.measureAt(runner, timetable, probe, tried === 0);
      if (verdict === null) return;
      this.measured = bracket;
      const triedRate = totalRateOf(probe.scenario);
      bracket.record(triedRate, verdict);
      // The figures must be those of the rate that the answer names.
      if ((bracket.met ?? bracket.unsettled[0] ?? triedRate) === triedRate) this.shown = probe;
      await runner.publish();
      if (this.binding === null) rate = bracket.next(UNMODELLED.tolerance);
      else rate = hasFailed(verdict) ? STEP_DOWN * rate : null;
    }
  }

  /** Null where there was no time for it. */
  private async measureAt(
    runner: SearchRunner,
    timetable: Timetable,
    probe: Candidate,
    isFirst: boolean,
  ): Promise<RateVerdict | null> {
    const trial = new LiveTrial(probe);
    const rounds = this.binding ? timetable.mostRounds(probe.scenario) : UNMODELLED.rounds;
    const tail = tailOf(1 / rounds / MAX_PROBES.live, this.intervals);
    let verdict: RateVerdict | null = null;
    for (let round = 0; round < rounds; round++) {
      const durationSeconds = timetable.durationOf(probe.scenario, round, 1);
      if (!(isFirst && round === 0) && !timetable.fits(probe.scenario, durationSeconds)) break;
      await trial.prepare(runner);
      await trial.measure(runner, timetable, round, durationSeconds);
      const look = lookAt(probe, 'measured', tail);
      verdict = verdictOnAll(look, this.bounds);
      if (!isWorthMore(look, this.bounds)) break;
    }
    if (hasFailed(verdict)) this.failure = probe;
    return verdict;
  }
}
