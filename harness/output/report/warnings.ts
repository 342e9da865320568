import { countOf } from '../../base/format.ts';
import { capitalised, listOf, printable } from '../../base/text.ts';
import { kindOf } from '../../result/caveats.ts';
import { hasErrors } from '../../result/figures.ts';
import type { PointResult, Result } from '../../result/schema.ts';
import { settingName } from '../../result/words.ts';
import { doubtWords, EMULATED_WORDS } from './model-error.ts';
import { isSweep } from './standing.ts';

/** More messages than this that differ only in their figures are shown by one example. */
const MAX_ALIKE = 3;

/** Each distinct message once, led by the points that it is about. Those of one kind differ only in their figures. */
function groupedByPoints(
  result: Result,
  messagesOf: (point: PointResult) => [message: string, kind: string][],
): string[] {
  const kinds = new Map<string, Map<string, PointResult[]>>();
  for (const point of result.points) {
    for (const [message, kind] of new Map(messagesOf(point))) {
      const alike = kinds.get(kind) ?? new Map<string, PointResult[]>();
      kinds.set(kind, alike.set(message, [...(alike.get(message) ?? []), point]));
    }
  }
  return [...kinds.values()].flatMap((alike) => {
    const lines = [...alike].map(([message, points]) =>
      printable(isSweep(result) ? `${pointsName(result, points)}: ${message}` : message),
    );
    if (alike.size <= MAX_ALIKE || !isSweep(result)) return lines;
    const others = [...alike.values()].slice(1).flat();
    return [`${lines[0]} (Likewise, with other figures, at ${pointsName(result, others)}.)`];
  });
}

export function pointsName(result: Result, points: PointResult[]): string {
  if (points.length > 1 && points.length === result.points.length) return 'every point';
  return listOf(
    points.map((point) => settingName(point.set)),
    3,
  );
}

export function exclusionsOf(result: Result): string[] {
  return groupedByPoints(result, ({ excludedBy = [] }) =>
    excludedBy.map((why) => [why, why.replace(/\d[\d,.]*/g, '#')]),
  );
}

function messagesAt({ calibration, measurement, caveats, warnings }: PointResult): [string, string][] {
  const sentences = [
    calibration?.doubt && doubtWords(calibration.doubt),
    calibration && measurement === 'emulated' && EMULATED_WORDS,
  ];
  return [
    ...sentences.flatMap((sentence): [string, string][] => (sentence ? [[`${capitalised(sentence)}.`, sentence]] : [])),
    ...warnings.map((warning, i): [string, string] => [warning, caveats[i] ? kindOf(caveats[i]) : warning]),
  ];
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
  return [...warnings, ...groupedByPoints(result, messagesAt)];
}
