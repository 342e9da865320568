import { InputError } from '../../../core/errors.ts';
import { OPERATIONS, type Operation } from '../../../core/scenario.ts';
import { averageOf, countAtMost } from '../../../core/sums.ts';
import { countOf, formatSeconds, formatShare } from '../../base/format.ts';
import { listOf, quote } from '../../base/text.ts';
import { isReadOrWrite, operationNamed } from '../formats/meanings.ts';
import { AS_FLAGS, AS_KEYS, type Mapping, type Spelling } from '../requests/mapping.ts';
import { readRequests } from '../requests/read-requests.ts';
import type { Omissions } from '../tables/omissions.ts';
import { SampleSink } from './sample-sink.ts';

export interface SampleOptions extends Mapping {
  /** read or write. */
  op?: string;
}

export interface SampleGroup {
  /** Null where the log does not say. */
  op: Operation | null;
  ascendingSeconds: Float64Array;
}

export interface Samples {
  format: string;
  /** At least one, and none is empty. Reads and writes are never pooled. */
  groups: SampleGroup[];
  failed: number;
  /** Sentences on the columns and unit that were taken. */
  taken: string[];
  /** Sentences on what was left out. */
  notes: string[];
  /** Sentences on what could make the samples mislead. */
  warnings: string[];
}

function wantedOperation(text: string | undefined): Operation | null {
  if (text === undefined) return null;
  const op = operationNamed(text.trim());
  if (op && isReadOrWrite(op)) return op;
  throw new InputError(`The operation ${quote(text)} is unknown; use read or write.`);
}

function groupsIn({ samples }: SampleSink, omissions: Omissions): SampleGroup[] {
  const labelled = OPERATIONS.filter((op) => samples[op].length > 0);
  const unlabelled = samples.unlabelled.length;
  if (labelled.length === 0)
    return unlabelled > 0 ? [{ op: null, ascendingSeconds: samples.unlabelled.take().sort() }] : [];
  if (unlabelled > 0) omissions.add('unlabelled request', unlabelled);
  return labelled.map((op) => ({ op, ascendingSeconds: samples[op].take().sort() }));
}

const CLOCK_STEPS_SECONDS = [1, 1e-3, 1e-6];
/** Cutting off takes half a step from the mean, which is 5% of this many steps. */
const FINE_STEPS = 10;
const MAX_ZERO_SHARE = 0.05;

function coarseClockWarning({ op, ascendingSeconds: values }: SampleGroup): string[] {
  const meanSeconds = averageOf(values);
  const step = CLOCK_STEPS_SECONDS.find(
    (seconds) =>
      meanSeconds < FINE_STEPS * seconds &&
      values.every((value) => Math.abs(value / seconds - Math.round(value / seconds)) < 1e-9),
  );
  const zeroShare = countAtMost(values, 0) / values.length;
  if (step === undefined && zeroShare < MAX_ZERO_SHARE) return [];
  const signs = [
    ...(step ? [`all are multiples of ${formatSeconds(step)}`] : []),
    ...(zeroShare > 0 ? [`${formatShare(zeroShare)} are 0`] : []),
  ];
  return [
    `The clock was too coarse for these ${op ?? 'request'}s: ${listOf(signs)}. If it cut the fractions off, each is up to a step too short. Record them in a finer unit.`,
  ];
}

/** With the options that changed nothing, as sentences. */
async function collect(
  paths: string[],
  options: SampleOptions,
  spelling: Spelling,
): Promise<[Samples, idle: string[]]> {
  const wanted = wantedOperation(options.op);
  const sink = new SampleSink(wanted);
  const reading = await readRequests(paths, options, { use: 'log', spelling, open: sink.open.bind(sink) });
  const { format, failed, taken } = reading;
  const files = listOf(paths);
  const groups = groupsIn(sink, reading.omissions);
  const notes = [...reading.notes, ...reading.omissions.notes()];
  if (groups.length === 0) {
    if (failed > 0)
      notes.push(`If they did not fail, say which outcome is a success, with ${spelling.values(['ok', 'WORD'])}.`);
    throw new InputError(
      [`${files} has no latency of a successful ${wanted ?? 'request'}.`, ...taken, ...notes].join(' '),
    );
  }
  if (sink.hasMixedSizes) notes.push('The requests differ in size, so their latencies describe that mix of sizes.');
  const prefix = spelling === AS_FLAGS ? '--' : '';
  const idle = [];
  if (wanted && groups[0].op === null) {
    const advice = `Name the column that does with ${spelling.column('op', 'NAME')}, or leave ${prefix}op out.`;
    idle.push(`${prefix}op has no effect: nothing in ${files} tells reads from writes. ${advice}`);
  }
  if (reading.isUnitIdle)
    idle.push(`${prefix}unit has no effect: the latencies in ${files} carry their own. Leave it out.`);
  const warnings = [...reading.warnings, ...groups.flatMap(coarseClockWarning)];
  return [{ format, groups, failed, taken, notes, warnings }, idle];
}

/** The latencies of the requests that succeeded, under the flags of kofn fit. */
export async function readSamples(files: string | string[], options: SampleOptions = {}): Promise<Samples> {
  const [samples, idle] = await collect([files].flat(), options, AS_FLAGS);
  if (idle.length > 0) throw new InputError(idle.join(' '));
  return samples;
}

const MAX_EMPIRICAL_VALUES = 1_000_000;

/**
 * Cuts the samples into `count` slices of equal probability and gives the mean of each. That keeps the mean exactly,
 * and every quantile to within 1 / count in probability. A sample on a boundary is shared between its two slices.
 */
export function reduceSamples(ascending: Float64Array, count: number): Float64Array {
  if (ascending.length <= count) return ascending;
  const reduced = new Float64Array(count);
  // In these units a sample weighs `count` and a slice holds `ascending.length`, so the weights are whole numbers.
  let index = 0;
  let weightLeft = count;
  for (let slice = 0; slice < count; slice++) {
    const lowest = ascending[index];
    let excess = 0;
    for (let room = ascending.length; room > 0; ) {
      const weight = Math.min(room, weightLeft);
      excess += weight * (ascending[index] - lowest);
      room -= weight;
      weightLeft -= weight;
      if (weightLeft === 0) {
        index++;
        weightLeft = count;
      }
    }
    // Summing above the lowest value keeps equal samples equal, and so the slices in order.
    reduced[slice] = lowest + excess / ascending.length;
  }
  return reduced;
}

export interface Empirical {
  /** Equally likely values, in ascending order. */
  seconds: Float64Array;
  taken: string[];
  notes: string[];
}

/** A log's latencies, under the keys of an experiment. Saved experiments have an idle op or unit, so that only warns. */
export async function loadEmpirical(files: string | string[], options: SampleOptions = {}): Promise<Empirical> {
  const paths = [files].flat();
  const [{ groups, taken, notes, warnings }, idle] = await collect(paths, options, AS_KEYS);
  if (groups.length > 1) {
    const counts = groups.map(({ op, ascendingSeconds }) => countOf(ascendingSeconds.length, op ?? 'request'));
    throw new InputError(`${listOf(paths)} has ${counts.join(' and ')}. Choose one kind with op: read or op: write.`);
  }
  const seconds = reduceSamples(groups[0].ascendingSeconds, MAX_EMPIRICAL_VALUES);
  return { seconds, taken: [[...taken, ...notes].join(' ')], notes: [...warnings, ...idle] };
}
