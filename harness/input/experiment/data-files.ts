import { InputError } from '../../../core/errors.ts';
import type { PlacementMap } from '../../../core/scenario.ts';
import { valueAt } from '../../base/tree.ts';
import { parseBytes } from '../../base/units.ts';
import type { Empirical } from '../logs/read-samples.ts';
import { readMap } from '../maps/read-map.ts';
import type { Mapping } from '../requests/mapping.ts';
import type { LoadedTrace } from '../traces/load-trace.ts';
import { LAW_SECTIONS, type Report } from './problems.ts';
import type { LawSpec, Spec, TraceSpec } from './schema/experiment.ts';

export interface PointMaps {
  placementMap?: PlacementMap;
  targetMap?: PlacementMap;
}

/** What one point's files hold. */
export interface PointData extends PointMaps {
  /** By the dotted key of each empirical distribution. */
  samples: Record<string, Float64Array | undefined>;
  trace?: LoadedTrace;
  /** Sentences on how the files were read, and on what the result should warn of. */
  taken: string[];
  notes: string[];
}

function once<T>(cache: Map<string, Promise<T>>, identity: unknown[], load: () => Promise<T>): Promise<T> {
  const key = JSON.stringify(identity);
  const loading = cache.get(key) ?? load();
  cache.set(key, loading);
  return loading;
}

function atSpeed(loaded: LoadedTrace, speed: number): LoadedTrace {
  const dueSeconds = loaded.trace.dueSeconds.map((due) => due / speed);
  const tickSeconds = loaded.trace.tickSeconds && loaded.trace.tickSeconds / speed;
  return { ...loaded, trace: { ...loaded.trace, dueSeconds, tickSeconds }, spanSeconds: loaded.spanSeconds / speed };
}

function mappingOf({ format, unit, columns, values = {}, where = [] }: LawSpec | TraceSpec): Mapping {
  const lists = Object.entries(values).map(([meaning, words]) => [meaning, [words].flat()]);
  return { format, unit, columns, values: Object.fromEntries(lists), where: [where].flat() };
}

function reportingTo(report: Report, key: string): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof InputError)) throw error;
    report(key, [], error.message);
  };
}

/** The latency logs, traces and maps of one sweep. Points that read a file in the same way share one copy. */
export class DataFiles {
  private readonly samples = new Map<string, Promise<Empirical>>();
  private readonly traces = new Map<string, Promise<LoadedTrace>>();
  private readonly maps = new Map<string, Promise<PlacementMap>>();

  /** Apart from the rest, since a map tells how many nodes there are. */
  async mapsOf({ storage, cluster }: Spec, report: Report): Promise<PointMaps> {
    const mapIn = async (key: string, file: string | undefined, mayLack: boolean): Promise<PlacementMap | undefined> =>
      file === undefined
        ? undefined
        : once(this.maps, [file, storage.n, mayLack], () => readMap(file, storage.n, mayLack)).catch(
            reportingTo(report, key),
          );
    return {
      placementMap: await mapIn('storage.placementMap', storage.placementMap, false),
      targetMap: await mapIn('cluster.recovery.targetMap', cluster.recovery?.targetMap, true),
    };
  }

  /** Paths in `spec` are absolute. A file that cannot be used is reported, and left out. */
  async dataOf(spec: Spec, report: Report): Promise<PointData> {
    const reportAs = (key: string): ReturnType<typeof reportingTo> => reportingTo(report, key);
    const data: PointData = { samples: {}, taken: [], notes: [] };
    for (const section of LAW_SECTIONS) {
      const service = valueAt(spec, section.split('.')) as LawSpec | undefined;
      if (service?.distribution !== 'empirical' || !service.file) continue;
      const log = await this.samplesOf(service.file, service).catch(reportAs(`${section}.file`));
      data.samples[section] = log?.seconds;
      data.taken.push(...(log?.taken ?? []));
      data.notes.push(...(log?.notes ?? []).map((note) => `${section}.file: ${note}`));
    }
    if (spec.trace) {
      data.trace = await this.traceOf(spec.trace, parseBytes(String(spec.storage.objectSize))).catch(
        reportAs('trace.file'),
      );
      data.taken.push(...(data.trace?.taken ?? []));
      data.notes.push(...(data.trace?.notes ?? []));
    }
    return data;
  }

  private samplesOf(file: string | string[], law: LawSpec): Promise<Empirical> {
    const options = { ...mappingOf(law), op: law.op };
    return once(this.samples, [file, options], async () => {
      const { loadEmpirical } = await import('../logs/read-samples.ts');
      return loadEmpirical(file, options);
    });
  }

  private traceOf(trace: TraceSpec, objectBytes: number): Promise<LoadedTrace> {
    const { file, speed, spread, sizes, sizeUnit } = trace;
    const options = { ...mappingOf(trace), spread, sizes, sizeUnitBytes: sizeUnit ? parseBytes(sizeUnit) : undefined };
    const reading = [file, options, sizes === 'scale' && objectBytes];
    const recorded = once(this.traces, reading, async () => {
      const { loadTrace } = await import('../traces/load-trace.ts');
      return loadTrace(file, { ...options, speed: 1, objectBytes });
    });
    return speed === 1 ? recorded : once(this.traces, [...reading, speed], async () => atSpeed(await recorded, speed));
  }
}
