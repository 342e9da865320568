import { messageOf } from '../../../../core/errors.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import type { LoadListener } from '../../../../services/load/load-generator.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { formatSeconds } from '../../../base/format.ts';
import { caveat } from '../../../result/caveats.ts';
import type { Caveat } from '../../../result/schema.ts';
import type { HostNoise } from '../host-noise.ts';
import type { TracedRequest } from '../live-recorder.ts';
import { heldUpCaveats, type Load, type Sent } from '../sending.ts';
import { type ClockOffset, driftBetween, offsetOf } from './clock-offset.ts';
import { GeneratorLink, voidPoint } from './generator-link.ts';
import type { Crew, Handover, Keys, Recruit, Site } from './protocol.ts';
import { Merger } from './rows.ts';
import { startThreads } from './threads.ts';

/** The start lies this far ahead, so that every generator hears of it in time. */
const NOTICE = { seconds: 0.25, roundTrips: 4 };
/** A clock that gains or loses more than this share has sent at another rate, and timed its requests wrongly. */
const MAX_DRIFT = 0.01;

/** The leader's side of a load that several generators share. Whatever goes wrong with one of them voids the point. */
export class Team {
  /** Aborts with the caller's signal, or once the point is void. */
  readonly signal: AbortSignal;
  private readonly members: GeneratorLink[];
  readonly caveats: Caveat[];
  private readonly failure = new AbortController();
  private hasSites = false;
  private disbanding: Promise<Handover[]> | undefined;

  /** Null where this thread is the one generator. */
  static async gather(
    scenario: Scenario,
    keys: Keys,
    { recruit, signal }: { recruit?: Recruit; signal?: AbortSignal },
  ): Promise<Team | null> {
    const count = generatorsOf(scenario);
    if (recruit === undefined && count === 1) return null;
    const crew = await (recruit?.(scenario, signal) ?? startThreads(count, scenario, keys, signal));
    return new Team(scenario, crew, signal);
  }

  private constructor(
    private readonly scenario: Scenario,
    private readonly crew: Crew,
    signal: AbortSignal | undefined,
  ) {
    this.members = crew.channels.map((channel) => new GeneratorLink(channel));
    this.caveats = [...crew.caveats];
    this.signal = AbortSignal.any([this.failure.signal, signal ?? this.failure.signal]);
    for (const { lost } of this.members) lost.addEventListener('abort', () => this.failure.abort(lost.reason));
  }

  async warm(siteOf: (generator: number) => Site): Promise<void> {
    this.hasSites = true;
    await this.each((member, generator) => member.call('warm', { generator, site: siteOf(generator) }));
  }

  /** Gives the noise that the average request will meet, with the worst of the generators' percentiles. */
  async connect(): Promise<HostNoise> {
    const noises = await this.each((member) => member.call('connect'));
    const timers = noises.map(({ timerLateness }) => timerLateness);
    return {
      timerLateness: { mean: averageOf(timers.map(({ mean }) => mean)), p99: maxOf(timers.map(({ p99 }) => p99)) },
      roundTripSeconds: averageOf(noises.map(({ roundTripSeconds }) => roundTripSeconds)),
    };
  }

  /** `listener` hears of every counted request, a moment after it has ended. */
  loadFor<Counts>(listener: LoadListener<TracedRequest>): Load<Counts> {
    return (onStart, signal) => unlessAborted(signal, this.send(listener, onStart)) as Promise<Sent<Counts>>;
  }

  /** Stops every generator, and gives what each hands over. Safe to call twice. */
  disband(): Promise<Handover[]> {
    this.failure.abort();
    const leave = (member: GeneratorLink): Promise<Handover> =>
      member.call('leave').catch(() => (this.hasSites ? 'lost' : null));
    this.disbanding ??= Promise.all(this.members.map(leave)).finally(() => {
      for (const member of this.members) member.dismiss();
      return this.crew.close();
    });
    return this.disbanding;
  }

  /** Disbands, and voids the point if a generator is lost before it has handed over. */
  async insistOnHandovers(): Promise<void> {
    const lost = (await this.disband()).indexOf('lost');
    if (lost >= 0) throw voidPoint(this.members[lost].name, 'it was lost before it could tell what it had written');
  }

  private async each<T>(ask: (member: GeneratorLink, generator: number) => Promise<T>): Promise<T[]> {
    this.signal.throwIfAborted();
    return unlessAborted(this.signal, Promise.all(this.members.map(ask)));
  }

  private offsets(): Promise<ClockOffset[]> {
    return this.each((member) => offsetOf(() => member.call('clock')));
  }

  private async send(
    listener: LoadListener<TracedRequest>,
    onStart: (seconds: number) => void,
  ): Promise<Sent<unknown>> {
    const merger = new Merger(this.scenario, listener);
    this.merge(merger);
    const before = await this.offsets();
    const roundTripSeconds = 2 * maxOf(before.map(({ errorSeconds }) => errorSeconds));
    const matchedSeconds = clockSeconds();
    const originSeconds = matchedSeconds + NOTICE.seconds + NOTICE.roundTrips * roundTripSeconds;
    onStart(originSeconds);
    const shares = await this.each(async (member, generator) => {
      const share = await member.call('send', originSeconds + before[generator].seconds);
      if (share.ending === 'overflowed') this.finish();
      return share;
    });
    const after = await this.offsets();

    const ending = shares.some((share) => share.ending === 'overflowed') ? 'overflowed' : 'complete';
    const generators = this.members.map(({ name }, generator) => {
      const { lateSeconds, cpu } = shares[generator];
      const drift = driftBetween(before[generator], after[generator]);
      if (drift.leastSeconds > MAX_DRIFT * (clockSeconds() - matchedSeconds))
        throw voidPoint(name, `its clock moved by ${formatSeconds(drift.leastSeconds)} against this machine's`);
      if (ending === 'complete') this.blaming(name, () => merger.checkComplete(generator));
      if (lateSeconds > 0) this.caveats.push(...caveat('generator-late', { name, seconds: lateSeconds }));
      this.caveats.push(...heldUpCaveats(`The generator "${name}"`, shares[generator]));
      return {
        name,
        ...merger.partOf(generator),
        cpu: Number.isNaN(cpu) ? null : cpu,
        clockErrorSeconds: drift.errorSeconds,
      };
    });
    this.signal.throwIfAborted();
    const steps = minOf(shares.map(({ backlogs }) => backlogs.length));
    return {
      ending,
      backlogs: tabulate(steps, (step) => sumOf(shares.map(({ backlogs }) => backlogs[step]))),
      cpu: Math.max(...shares.map(({ cpu }) => cpu || 0)),
      stolenShare: maxOf(shares.map(({ stolenShare }) => stolenShare ?? 0)),
      overtakenSeconds: sumOf(shares.map(({ overtakenSeconds }) => overtakenSeconds)),
      maxLagSeconds: maxOf(shares.map(({ maxLagSeconds }) => maxLagSeconds)),
      counts: shares.flatMap(({ counts }) => counts),
      generators,
    };
  }

  private merge(merger: Merger): void {
    let counting = this.members.length;
    for (const [generator, member] of this.members.entries()) {
      member.onNote = (note) => {
        if (this.signal.aborted) return;
        if (note.kind === 'rows') this.blaming(member.name, () => merger.add(generator, note));
        else if (--counting === 0) this.finish();
      };
    }
  }

  private blaming(name: string, check: () => void): void {
    try {
      check();
    } catch (error) {
      this.failure.abort(voidPoint(name, messageOf(error)));
    }
  }

  private finish(): void {
    // A generator that is lost has already aborted the signal.
    for (const member of this.members) member.call('finish').catch(() => {});
  }
}
