import { formatSetting } from '../../format.ts';
import type { Finding, Problem } from '../problems.ts';
import type { CheckedPoint } from '../resolve-point.ts';
import { printable } from '../wording.ts';

function problemOf({ key, message, because = [] }: Finding, { draft }: CheckedPoint): Problem {
  const place = draft.originOf(key).placeOf([]);
  const flags = because
    .map(draft.originOf)
    .filter(({ isFlag }) => isFlag)
    .map((origin) => origin.placeOf([]));
  const others = [...new Set(flags)].filter((flag) => flag !== place);
  return { place, key, message: others.length > 0 ? `${message} (With ${others.join(' ')}.)` : message };
}

/** Traces findings to where they were typed. Each is told once, with its first point unless all points share it. */
export function locateFindings(points: CheckedPoint[], findingsOf: (point: CheckedPoint) => Finding[]): Problem[] {
  const groups = new Map<string, { problem: Problem; affected: Set<CheckedPoint> }>();
  for (const point of points) {
    for (const finding of findingsOf(point)) {
      const problem = problemOf(finding, point);
      const identity = JSON.stringify(problem);
      const group = groups.get(identity) ?? { problem, affected: new Set() };
      groups.set(identity, group);
      group.affected.add(point);
    }
  }
  return [...groups.values()].map(({ problem, affected }) => {
    if (affected.size === points.length) return problem;
    const [first] = affected;
    const more = affected.size > 1 ? ` and ${affected.size - 1} more` : '';
    return {
      ...problem,
      message: `${problem.message} (At the point ${printable(formatSetting(first.set), 200) || 'with nothing swept'}${more}.)`,
    };
  });
}
