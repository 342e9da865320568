import { planned } from '../../../../core/run-plan.ts';
import { type Metric, OPERATIONS, type Scenario } from '../../../../core/scenario.ts';
import { hasFixedWindow } from '../../../../core/scenario-facts.ts';
import { maxOf, sumOf } from '../../../../core/sums.ts';
import type { EndedRequest } from '../../../../services/load/load-generator.ts';
import { mapValues } from '../../../base/tree.ts';
import { noTime } from '../../../engines/live/live-recorder.ts';
import type { SteadyMeasurement } from '../../../engines/live/measure-scenario.ts';
import { sumOfCounts } from '../../../engines/live/outside/bucket-sender.ts';
import {
  cellOf,
  emptyLog,
  logArrival,
  logEnd,
  outcomeOf,
  type RequestLog,
  sizedAt,
} from '../../../engines/live/request-log.ts';
import { throughputOf, withTransfers, withTransfersBySize } from '../../../engines/live/transfers.ts';
import type { Twin } from '../../../engines/live/twin.ts';
import { batchAt } from '../../../engines/statistics/batches.ts';
import { ExactSample } from '../../../engines/statistics/latency-sample.ts';
import { Recording } from '../../../engines/statistics/recording.ts';
import { scoreIn } from '../../../engines/statistics/score.ts';
import { SizeTally } from '../../../engines/statistics/size-tally.ts';
import { Tally, tailsOf } from '../../../engines/statistics/tally.ts';
import { hasEffect, kindOf } from '../../../result/caveats.ts';
import type { Breakdown, ByOperation, MeasuredDetail, Summary } from '../../../result/schema.ts';

export interface LiveRound {
  durationSeconds: number;
  measured: SteadyMeasurement;
}

/** The rounds' counted requests, as if each round had begun where the last one ended. */
function joinLogs(rounds: LiveRound[]): RequestLog {
  const joined = emptyLog();
  for (const op of OPERATIONS) {
    const twinSeconds: number[] = [];
    let offsetSeconds = 0;
    for (const { measured, durationSeconds } of rounds) {
      const log = measured.log[op];
      for (let row = 0; row < log.rows; row++) {
        const dueSeconds = offsetSeconds + cellOf(log, row, 'dueSeconds');
        const request = { index: joined[op].rows, key: cellOf(log, row, 'object'), dueSeconds, ...sizedAt(log, row) };
        const endedSeconds = dueSeconds + cellOf(log, row, 'latencySeconds');
        const firstByteSeconds = dueSeconds + cellOf(log, row, 'firstByteSeconds');
        logArrival(joined[op], request.index);
        logEnd(joined[op], { request, outcome: outcomeOf(log, row), firstByteSeconds, endedSeconds } as EndedRequest);
        twinSeconds.push(log.twinSeconds?.[row] ?? Number.NaN);
      }
      offsetSeconds += durationSeconds;
    }
    if (rounds[0].measured.twin) joined[op].twinSeconds = Float64Array.from(twinSeconds);
  }
  return joined;
}

/** The log has only a twin's successes. */
function addErrors(recording: Recording, summariesByRound: (ByOperation<Summary> | undefined)[]): void {
  for (const op of OPERATIONS) {
    const series = recording.series(op);
    if (series === null) continue;
    series.failed += sumOf(summariesByRound.map((summaries) => summaries?.[op]?.failed ?? 0));
    series.timedOut += sumOf(summariesByRound.map((summaries) => summaries?.[op]?.timedOut ?? 0));
  }
}

function recordTwin(scenario: Scenario, log: RequestLog, rounds: LiveRound[]): Pick<Twin, 'recording' | 'sizes'> {
  const recording = new Recording(scenario, () => new ExactSample());
  const sizes = SizeTally.of(scenario, () => new ExactSample());
  for (const op of OPERATIONS) {
    log[op].twinSeconds?.forEach((seconds, row) => {
      if (Number.isNaN(seconds)) return;
      const batch = batchAt(scenario.run, cellOf(log[op], row, 'dueSeconds'));
      recording.add(op, 'ok', seconds, batch);
      sizes?.add({ op, ...sizedAt(log[op], row) }, 'ok', seconds, batch);
    });
  }
  addErrors(
    recording,
    rounds.map(({ measured }) => measured.twin),
  );
  for (const [size, own] of sizes?.recordings.entries() ?? [])
    addErrors(
      own,
      rounds.map(({ measured }) => measured.sizes?.twin?.[size]),
    );
  return { recording, sizes };
}

/** Weighted by requests, so that the parts still add up to the pooled mean. */
function poolBreakdowns(rounds: LiveRound[], recording: Recording): ByOperation<Breakdown> {
  const totalOf = (op: Metric['op'], part: keyof Breakdown): number =>
    sumOf(
      rounds.map(({ measured }) => (measured.summaries[op]?.count ?? 0) * (measured.detail.breakdown[op]?.[part] ?? 0)),
    );
  return recording.map(({ whole }, op) =>
    whole.count === 0 ? null : mapValues(noTime(), (_, part) => totalOf(op, part) / whole.count),
  );
}

function poolOutside(rounds: LiveRound[]): MeasuredDetail['outside'] {
  const all = rounds.flatMap(({ measured }) => measured.detail.outside ?? []);
  return all[0] && { ...all[0], ...sumOfCounts(all) };
}

/** By name, so that their requests still add up to the pooled count. Another round may have had other workers. */
function poolGenerators(rounds: LiveRound[]): MeasuredDetail['generators'] {
  const all = rounds.flatMap(({ measured, durationSeconds }) =>
    (measured.detail.generators ?? []).map((generator) => ({ ...generator, durationSeconds })),
  );
  if (all.length === 0) return undefined;
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const own = all.filter((generator) => generator.name === name);
    const totalOf = (part: (generator: (typeof own)[number]) => number): number => sumOf(own.map(part));
    const requests = totalOf((each) => each.requests);
    const lag = {
      mean: totalOf((each) => each.requests * (each.lag?.mean ?? 0)) / requests,
      max: maxOf(own.map((each) => each.lag?.max ?? 0)),
    };
    const cpu = totalOf((each) => each.durationSeconds * (each.cpu ?? 0)) / totalOf((each) => each.durationSeconds);
    return {
      name,
      requests,
      lag: requests === 0 ? null : lag,
      cpu: own[0].cpu === null ? null : cpu,
      clockErrorSeconds: maxOf(own.map((each) => each.clockErrorSeconds)),
    };
  });
}

/** What cannot be worked out from the requests is that of the longest round. */
function poolDetails(rounds: LiveRound[], tally: Tally, twin: Recording | null): MeasuredDetail {
  const longest = rounds.reduce((best, round) => (round.durationSeconds >= best.durationSeconds ? round : best));
  const { tails, timeline, phases } = tally.detail();
  return {
    ...longest.measured.detail,
    tails,
    twinTails: twin ? tailsOf(twin) : undefined,
    timeline,
    phases,
    breakdown: longest.measured.kind === 'outside' ? {} : poolBreakdowns(rounds, tally.recording),
    outside: poolOutside(rounds),
    generators: poolGenerators(rounds),
    verifiedReads: rounds.reduce((sum, { measured }) => sum + measured.detail.verifiedReads, 0),
  };
}

/**
 * Pools the requests themselves. An average of each round's percentile would keep the bias of a short round however
 * many there were. Batches follow time, so a round in which the host was slow widens the interval.
 */
export function poolRounds(base: Scenario, rounds: LiveRound[]): SteadyMeasurement {
  const durationSeconds = rounds.reduce((sum, round) => sum + round.durationSeconds, 0);
  const scenario = planned(base, { run: { durationSeconds } });
  const log = joinLogs(rounds);
  // Rounds of a fixed window lie over one another in the timeline, so that each fault keeps its place.
  const shown = hasFixedWindow(base) ? base : scenario;
  const tally = new Tally(shown, { exactValues: true, timeline: true });
  const { recording, sizes, timeline } = tally;
  for (const op of OPERATIONS) {
    for (let row = 0; row < log[op].rows; row++) {
      const [dueSeconds, latencySeconds] = [cellOf(log[op], row, 'dueSeconds'), cellOf(log[op], row, 'latencySeconds')];
      const [outcome, batch] = [outcomeOf(log[op], row), batchAt(scenario.run, dueSeconds)];
      recording.add(op, outcome, latencySeconds, batch);
      sizes?.add({ op, ...sizedAt(log[op], row) }, outcome, latencySeconds, batch);
      timeline?.add(
        op,
        outcome,
        latencySeconds,
        (dueSeconds - base.run.warmupSeconds) % shown.run.durationSeconds,
        batch,
      );
    }
  }
  const twin = rounds[0].measured.twin ? recordTwin(scenario, log, rounds) : null;
  // Of caveats that differ only in their figures, the newest.
  const caveats = [
    ...new Map(rounds.flatMap(({ measured }) => measured.caveats).map((each) => [kindOf(each), each])).values(),
  ];
  const isSound = !recording.hasErrors && !hasEffect({ caveats }, 'spoilt');
  return {
    kind: rounds[0].measured.kind,
    stable: true,
    summaries: withTransfers(recording.summaries(), scenario, log),
    twin: twin?.recording.summaries(),
    ...(sizes && {
      sizes: { measured: withTransfersBySize(sizes.figures(), scenario, log), twin: twin?.sizes?.figures() },
    }),
    hedgeSeconds: rounds[0].measured.hedgeSeconds,
    termScores: isSound ? base.run.objective.map((term) => scoreIn(recording, term)) : undefined,
    detail: {
      ...poolDetails(rounds, tally, twin?.recording ?? null),
      throughput: throughputOf(scenario, recording.summaries(), log),
    },
    log,
    caveats,
  };
}
