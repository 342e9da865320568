import type { PointResult, Result } from '../result/types.ts';
import { hasErrors } from './figures.ts';
import { isSweep } from './standing.ts';
import { countOf, listOf, printable, settingName } from './words.ts';

/** Each distinct message once, led by the points that it is about. */
export function groupedByPoints(result: Result, messagesOf: (point: PointResult) => string[]): string[] {
  const pointsByMessage = new Map<string, PointResult[]>();
  for (const point of result.points) {
    for (const message of new Set(messagesOf(point))) {
      pointsByMessage.set(message, [...(pointsByMessage.get(message) ?? []), point]);
    }
  }
  return [...pointsByMessage].map(([message, points]) =>
    printable(isSweep(result) ? `${pointsName(result, points)}: ${message}` : message),
  );
}

export function pointsName(result: Result, points: PointResult[]): string {
  if (points.length > 1 && points.length === result.points.length) return 'every point';
  return listOf(
    points.map((point) => settingName(point.set)),
    3,
  );
}

/** What a reader must know before trusting the figures. */
export function warningsOf(result: Result): string[] {
  const warnings: string[] = [];
  if (!result.complete) {
    warnings.push(`The run is incomplete: it has ${countOf(result.points.length, 'finished point')}.`);
  }
  const withErrors = result.points.filter(hasErrors);
  if (withErrors.length > 0) {
    const where = isSweep(result) ? ` at ${pointsName(result, withErrors)}` : '';
    warnings.push(`Requests failed or timed out${where}. Latency figures cover only the requests that succeeded.`);
  }
  return [...warnings, ...groupedByPoints(result, (point) => point.warnings)];
}
