import { InputError } from '../../../core/errors.ts';
import type { Trace } from '../../../core/scenario.ts';
import { sumOf } from '../../../core/sums.ts';
import { countOf, formatSeconds } from '../../base/format.ts';
import { listOf } from '../../base/text.ts';
import { AS_KEYS, type Mapping } from '../requests/mapping.ts';
import { readRequests } from '../requests/read-requests.ts';
import { recordedSizesOf } from './size-classes.ts';
import { coarseClockOf, type Spread, spreadTies } from './ties.ts';
import { TraceSink } from './trace-sink.ts';

export interface TraceOptions extends Mapping {
  /** What a 1 in the column of sizes stands for. */
  sizeUnitBytes?: number;
  /** 2 replays the trace in half its time. */
  speed: number;
  spread?: Spread;
  sizes: 'ignore' | 'scale';
  objectBytes: number;
}

export interface LoadedTrace {
  trace: Trace;
  objects: number;
  reads: number;
  writes: number;
  /** From the first request to the last, with the speed factor applied. 0 where all come at once. */
  spanSeconds: number;
  /** Sentences on the columns and unit that were taken. */
  taken: string[];
  /** Sentences on what was skipped, changed or not understood. */
  notes: string[];
}

/** How many rows come after one with a later time, and by how much at most. */
function disorderOf(times: Float64Array): { rows: number; greatest: number } {
  const disorder = { rows: 0, greatest: 0 };
  let latest = times[0];
  for (const time of times) {
    if (time < latest) disorder.rows++;
    disorder.greatest = Math.max(disorder.greatest, latest - time);
    latest = Math.max(latest, time);
  }
  return disorder;
}

/** A file that starts after a pause longer than all the files last, and than this, probably has its own clock. */
const MIN_SUSPECT_PAUSE_SECONDS = 60;

/** `times` are in the order of the files. */
function pauseWarnings(paths: string[], firstRows: number[], times: Float64Array, speed: number): string[] {
  const files = paths
    .map((path, index) => ({ path, own: times.subarray(firstRows[index], firstRows[index + 1]) }))
    .filter(({ own }) => own.length > 0)
    .map(({ path, own }) => ({
      path,
      start: speed * own.reduce((least, time) => Math.min(least, time)),
      end: speed * own.reduce((most, time) => Math.max(most, time)),
    }))
    .sort((a, b) => a.start - b.start);
  const longestUsual = Math.max(MIN_SUSPECT_PAUSE_SECONDS, sumOf(files.map(({ start, end }) => end - start)));
  let latest = 0;
  return files.flatMap(({ path, start, end }) => {
    const pauseSeconds = start - latest;
    latest = Math.max(latest, end);
    return pauseSeconds > longestUsual
      ? `${path} starts ${formatSeconds(pauseSeconds)} after the earlier files end, and the replay is idle meanwhile. Check that they share a clock.`
      : [];
  });
}

/** Equal times keep the order of the file, and objects are numbered again by first use. */
function sortedByTime({ dueSeconds, isWrite, objects, sizeFactors }: Trace, objectCount: number): Trace {
  const order = objects.map((_, row) => row).sort((a, b) => dueSeconds[a] - dueSeconds[b] || a - b);
  const renumbered = new Int32Array(objectCount).fill(-1);
  let used = 0;
  return {
    dueSeconds: dueSeconds.map((_, rank) => dueSeconds[order[rank]]),
    isWrite: isWrite.map((_, rank) => isWrite[order[rank]]),
    objects: order.map((row) => {
      if (renumbered[objects[row]] < 0) renumbered[objects[row]] = used++;
      return renumbered[objects[row]];
    }),
    sizeFactors: sizeFactors?.map((_, rank) => sizeFactors[order[rank]]) ?? null,
    tickSeconds: null,
  };
}

/** Changes nanoseconds since the first row into seconds of replay since the earliest, in place. */
function toReplaySeconds(times: Float64Array, speed: number): Float64Array {
  const earliest = times.reduce((least, time) => Math.min(least, time));
  for (let row = 0; row < times.length; row++) times[row] = (times[row] - earliest) / 1e9 / speed;
  return times;
}

function checkOptions({ speed, sizes, objectBytes }: TraceOptions): void {
  if (!(speed > 0 && Number.isFinite(speed))) throw new InputError(`A trace's speed must be above 0, not ${speed}.`);
  if (sizes === 'scale' && !(objectBytes > 0))
    throw new InputError('Sizes can only be scaled to an object size above 0.');
}

/** The reads and writes of a recorded trace, in order of time. */
export async function loadTrace(files: string | string[], options: TraceOptions): Promise<LoadedTrace> {
  checkOptions(options);
  const isScaled = options.sizes === 'scale';
  const paths = [files].flat();
  const sink = new TraceSink(isScaled ? options.objectBytes : null, options.sizeUnitBytes);
  const open = sink.open.bind(sink);
  const { taken, ...reading } = await readRequests(paths, options, { use: 'trace', spelling: AS_KEYS, open });
  const notes = [...reading.notes, ...reading.omissions.notes(), ...reading.warnings, ...sink.warnings];
  const requests = sink.objects.length;
  if (requests === 0) throw new InputError([`${listOf(paths)} has no read or write to replay.`, ...notes].join(' '));
  if (reading.isUnitIdle) notes.push('trace.unit changed nothing: the times are dates, or carry their own unit.');
  if (!isScaled && (options.sizeUnitBytes || options.columns?.size))
    notes.push('The sizes changed nothing, since trace.sizes is ignore.');
  if (sink.unknownSizes > 0)
    notes.push(`Took the object size for ${countOf(sink.unknownSizes, 'request')} without a size.`);

  const objects = sink.objectOfKey.size;
  let trace: Trace = {
    dueSeconds: toReplaySeconds(sink.offsetsNanoseconds.take(), options.speed),
    isWrite: sink.isWrite.take(),
    objects: sink.objects.take(),
    sizeFactors: isScaled ? sink.sizeFactors.take() : null,
    tickSeconds: null,
  };
  notes.push(...pauseWarnings(paths, sink.firstRows, trace.dueSeconds, options.speed));
  const disorder = disorderOf(trace.dueSeconds);
  if (disorder.rows > 0) {
    trace = sortedByTime(trace, objects);
    notes.push(
      paths.length > 1
        ? `Merged the ${paths.length} files by time.`
        : `Sorted ${countOf(disorder.rows, 'row')} out of order by up to ${formatSeconds(disorder.greatest * options.speed)}.`,
    );
  }
  const { spread = 'none' } = options;
  const clock = coarseClockOf(trace.dueSeconds);
  if (spread === 'none') trace.tickSeconds = clock?.tickSeconds ?? null;
  else if (clock === null)
    notes.push('trace.spread changed nothing: the times show no step of a clock that many requests share.');
  else {
    spreadTies(trace.dueSeconds, clock, spread);
    notes.push(`Spread the requests over the clock's steps of ${formatSeconds(clock.tickSeconds * options.speed)}.`);
  }
  const writes = sumOf(trace.isWrite);
  return {
    trace: { ...trace, ...recordedSizesOf(trace, objects, options.objectBytes) },
    objects,
    reads: requests - writes,
    writes,
    spanSeconds: trace.dueSeconds[requests - 1],
    taken,
    notes,
  };
}
