import { isSureToSurvive } from '../../../core/codes/layout.ts';
import type { RebuildLog } from '../../../core/coordinator/rebuilder.ts';
import type { Outcome } from '../../../core/request.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { isHashed } from '../../../core/scenario-facts.ts';
import { scenariosBySizeOf } from '../../../core/sizes.ts';
import { averageOf, sumOf, tabulate } from '../../../core/sums.ts';
import { type RebuildWatch, rebuildTimesOf } from '../../../core/workload/run-window.ts';
import { caveat } from '../../result/caveats.ts';
import { BATCHES, errorOfBatches, halfWidthOf, MIN_BATCHES } from '../../result/intervals.ts';
import type { ByOperation, Caveat, Interval, RebuildFigures, Score, Summary } from '../../result/schema.ts';
import { ratioBatches } from './batches.ts';
import type { LatencySample } from './latency-sample.ts';
import { Recording } from './recording.ts';

const PROGRESS_STEPS = 40;
const NOTABLE_IDLE_SHARE = 0.1;

/** One rebuild, played or measured. Of an outside system only the end is known. */
export type Rebuilt = Pick<RebuildLog, 'endSeconds'> & Partial<RebuildLog>;

interface Play extends Omit<Rebuilt, 'storedAtSeconds'> {
  piecesWritten?: number;
  /** From the first rebuild's start, as is `stepSeconds`: when each even step of the pieces was done. */
  seconds: number;
  stepSeconds?: number[];
}

/** The requests of a run with a rebuild, by the state that they were due in, and what each play of the rebuild did. */
export class RebuildTally {
  readonly states: Record<'healthy' | 'degraded' | 'rebuilding', Recording>;
  /** Of the play that is under way. */
  watch: Pick<RebuildWatch, 'endSeconds'> = { endSeconds: Number.POSITIVE_INFINITY };
  /** In a scaled play: how many objects each played one stands for. */
  scale = 1;
  /** Whether the plays cannot show the error of the rebuild's length. */
  isTooShort = false;
  private readonly plays: Play[] = [];
  private readonly times: ReturnType<typeof rebuildTimesOf>;

  constructor(
    private readonly scenario: Scenario,
    newSample: () => LatencySample,
  ) {
    const [healthy, degraded, rebuilding] = tabulate(3, () => new Recording(scenario, newSample));
    this.states = { healthy, degraded, rebuilding };
    this.times = rebuildTimesOf(scenario);
  }

  add(op: Operation, outcome: Outcome, latencySeconds: number, dueSeconds: number, batch: number): void {
    const { states, times } = this;
    if (dueSeconds >= this.watch.endSeconds) return;
    const before = dueSeconds < times.lossSeconds ? states.healthy : states.degraded;
    (dueSeconds < times.startSeconds ? before : states.rebuilding).add(op, outcome, latencySeconds, batch);
  }

  addPlay({ storedAtSeconds: stored, ...rebuilt }: Rebuilt): void {
    const { startSeconds } = this.times;
    const stepAt = (step: number): number =>
      (stored?.[Math.ceil((step * stored.length) / PROGRESS_STEPS) - 1] ?? startSeconds) - startSeconds;
    const stepSeconds = stored && tabulate(PROGRESS_STEPS + 1, stepAt);
    const seconds = stepSeconds?.[PROGRESS_STEPS] ?? rebuilt.endSeconds - startSeconds;
    this.plays.push({ ...rebuilt, piecesWritten: stored?.length, seconds, stepSeconds });
  }

  /** As played. */
  get lastSeconds(): number {
    return (this.plays.at(-1) as Play).seconds;
  }

  get lastPieces(): number {
    return this.plays.at(-1)?.piecesWritten ?? 0;
  }

  /** Replaces the last play's length by a better estimate. */
  correctLast(seconds: number): void {
    const play = this.plays.at(-1) as Play;
    play.stepSeconds = play.stepSeconds?.map((step) => (step * seconds) / (play.seconds || 1));
    play.seconds = seconds;
  }

  /** The rebuild's length. Plays are dealt out to the batches in turn. */
  score(): Score | undefined {
    const { plays, scale } = this;
    if (plays.some(({ endSeconds, missingPieces }) => missingPieces || !Number.isFinite(endSeconds))) return undefined;
    const batches = tabulate(BATCHES, (batch) => plays.filter((_, play) => play % BATCHES === batch));
    const sums = batches.map((batch) => scale * sumOf(batch.map(({ seconds }) => seconds)));
    const counts = batches.map(({ length }) => length);
    const parts = plays.length < MIN_BATCHES || this.isTooShort ? [] : [ratioBatches(sums, counts)];
    return { value: sumOf(sums) / plays.length, parts };
  }

  /** The wider half-width of the length and of the mean latency so far, as a share. Recording may go on afterwards. */
  looseness(): number {
    const latencies = OPERATIONS.flatMap((op) => this.states.rebuilding.series(op) ?? []);
    const totalsOf = (key: 'sumSeconds' | 'count'): number[] =>
      tabulate(BATCHES, (batch) => sumOf(latencies.map(({ batches }) => batches[batch][key])));
    const parts = [...(this.score()?.parts ?? []), ratioBatches(totalsOf('sumSeconds'), totalsOf('count'))];
    return Math.max(
      ...parts.map((part) => (averageOf(part) > 0 ? halfWidthOf(errorOfBatches(part)) / averageOf(part) : 0)),
    );
  }

  figures(): RebuildFigures {
    const { plays, scale, states, scenario } = this;
    const { value: seconds = null, parts = [] } = this.score() ?? {};
    const margin = parts.length > 0 ? halfWidthOf(errorOfBatches(parts[0])) : null;
    const startSeconds = scale * (this.times.startSeconds - scenario.run.warmupSeconds);
    const [written, missingPieces] = [this.meanOf('piecesWritten'), this.meanOf('missingPieces')];
    const progressAt = (step: number): Interval => [
      startSeconds + scale * averageOf(plays.map(({ stepSeconds = [] }) => stepSeconds[step])),
      ((step / PROGRESS_STEPS) * Number(written)) / (Number(written) + Number(missingPieces)),
    ];
    const squares = sumOf(plays.map((play) => (scale * play.seconds - Number(seconds)) ** 2));
    const ifAny = (recording: Recording): ByOperation<Summary> | undefined =>
      recording.series('all')?.summary([]).sent ? recording.summaries() : undefined;
    return {
      seconds,
      ci95: seconds === null || margin === null ? null : [Math.max(0, seconds - margin), seconds + margin],
      bytesRead: this.meanOf('bytesRead'),
      bytesWritten: this.meanOf('bytesWritten'),
      lostObjects: this.mayHideLoss() ? null : this.meanOf('lostObjects'),
      missingPieces,
      startSeconds,
      progress: written ? tabulate(PROGRESS_STEPS + 1, progressAt) : [],
      ...states.rebuilding.summaries(),
      healthy: ifAny(states.healthy),
      // Requests that fail bring no load, which would flatter a state that this rebuild never even passes through.
      degraded: states.degraded.hasErrors && !this.waits ? undefined : ifAny(states.degraded),
      ...(plays.length > 1 && { plays: plays.length }),
      ...(plays.length > 1 && seconds !== null && { deviationSeconds: Math.sqrt(squares / (plays.length - 1)) }),
      ...(scale !== 1 && { scale }),
    };
  }

  /** `waitedSeconds` is how long a play that did not end went on for. */
  caveats(waitedSeconds: number): Caveat[] {
    const { plays } = this;
    const [objects, pieces] = [this.meanOf('lostObjects'), this.meanOf('missingPieces')];
    const playShare = plays.filter(({ lostObjects }) => lostObjects).length / plays.length;
    const { sent = 0, count = 0 } = this.states.degraded.series('all')?.summary([]) ?? {};
    const failsWhileWaiting = count < sent && this.waits;
    const isQuorumFull = this.scenario.writes?.quorum === this.scenario.storage.n;
    const idleShare = Number(this.meanOf('idleSeconds')) / Number(this.meanOf('seconds'));
    const found = [
      ...(this.mayHideLoss() ? caveat('may-lose-objects') : []),
      ...(idleShare > NOTABLE_IDLE_SHARE ? caveat('rebuilds-apart', { share: idleShare }) : []),
      ...(objects ? caveat('objects-lost', { objects, playShare }) : []),
      ...(failsWhileWaiting ? caveat('fails-while-degraded', { share: 1 - count / sent, isQuorumFull }) : []),
    ];
    if (plays.some(({ endSeconds }) => !Number.isFinite(endSeconds)))
      return [...found, ...caveat('rebuild-unfinished', { seconds: this.scale * waitedSeconds })];
    return [...found, ...(pieces ? caveat('pieces-not-rebuilt', { pieces }) : [])];
  }

  /** Whether time passes between the first loss and its rebuild. */
  private get waits(): boolean {
    return this.times.startSeconds > this.times.lossSeconds;
  }

  /** Drawn placements, and a sample of the objects, can all miss a loss that the real store would suffer. */
  private mayHideLoss(): boolean {
    const { scenario, plays } = this;
    const isDrawn =
      plays.length > 1 && scenariosBySizeOf(scenario).some(isHashed) && scenario.storage.placementMap === undefined;
    const isUnsafe = ({ missingTogether = [] }: Play): boolean => !isSureToSurvive(scenario, missingTogether);
    return isDrawn && this.meanOf('lostObjects') === 0 && plays.some(isUnsafe);
  }

  private meanOf(
    key: 'seconds' | 'idleSeconds' | 'bytesRead' | 'bytesWritten' | 'piecesWritten' | 'lostObjects' | 'missingPieces',
  ): number | null {
    const mean = this.scale * averageOf(this.plays.map((play) => Number(play[key])));
    return Number.isNaN(mean) ? null : mean;
  }
}
