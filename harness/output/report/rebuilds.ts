// Which figures of a rebuild the reports show.
import type { Metric, ObjectiveTerm } from '../../../core/scenario.ts';
import { objectiveOf, operationsOf, SUMMARY_SOURCES } from '../../result/figures.ts';
import { boundsIn, metricName } from '../../result/objective.ts';
import type { ByOperation, PointResult, RebuildFigures, Result, Summary } from '../../result/schema.ts';

export const REBUILD_TIME: Metric = { op: 'all', statistic: 'mean', recovery: 'time' };
export const REBUILD_STATES = ['healthy', 'degraded', 'rebuilding'] as const;

export type SourcedRebuild = RebuildFigures & { source: (typeof SUMMARY_SOURCES)[number] };

export function rebuildsAt({ recovery }: PointResult): SourcedRebuild[] {
  return SUMMARY_SOURCES.flatMap((source) => (recovery?.[source] ? { ...recovery[source], source } : []));
}

export function hasRebuild(point: PointResult): boolean {
  return rebuildsAt(point).length > 0;
}

export function losesObjects(point: PointResult): boolean {
  return rebuildsAt(point).some(({ lostObjects }) => lostObjects);
}

/** False where a rebuild's length is among them. */
export function isLatency(metrics: Metric[]): boolean {
  return metrics.every(({ recovery }) => recovery !== 'time');
}

/** The requests that were due in this state of the cluster. */
export function summariesWhile(
  rebuild: RebuildFigures | undefined,
  state: (typeof REBUILD_STATES)[number],
): ByOperation<Summary> {
  return (state === 'rebuilding' ? rebuild : rebuild?.[state]) ?? {};
}

/** Where there is room for one latency while rebuilding: the first that the experiment is judged by, or else a p99. */
export function rebuildLatencyOf(result: Result): ObjectiveTerm {
  const judged = [...objectiveOf(result), ...boundsIn(result.experiment)];
  const usual: Metric = { op: operationsOf(result.points)[0] ?? 'all', statistic: 'p99' };
  const { op, statistic } = judged.find(({ recovery }) => recovery === 'latency') ?? usual;
  return { op, statistic, recovery: 'latency', weight: 1 };
}

/** Whether the objective is this figure and nothing else, and so is shown already. */
export function isObjective(result: Result, metric: Metric): boolean {
  const [term, ...others] = objectiveOf(result);
  return others.length === 0 && term.weight === 1 && metricName(term) === metricName(metric);
}

/** The rebuild's length and the latency meanwhile, which are shown beside any objective that is not one of them. */
export function rebuildTermsBeside(result: Result): ObjectiveTerm[] {
  const terms = result.points.some(hasRebuild) ? [{ ...REBUILD_TIME, weight: 1 }, rebuildLatencyOf(result)] : [];
  return terms.filter((term) => !isObjective(result, term));
}
