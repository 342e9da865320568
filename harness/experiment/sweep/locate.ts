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

interface Group {
  problem: Problem;
  first: CheckedPoint;
  affected: Set<CheckedPoint>;
  isAlike: boolean;
}

function withPoint({ problem, first, affected }: Group): Problem {
  const setting = printable(formatSetting(first.set), 200) || 'with nothing swept';
  const more = affected.size > 1 ? ` and ${affected.size - 1} more` : '';
  return { ...problem, message: `${problem.message} (At the point ${setting}${more}.)` };
}

/** Traces findings to where they were typed. Each is told once, with its first point unless all points share it. */
export function locateFindings(points: CheckedPoint[], findingsOf: (point: CheckedPoint) => Finding[]): Problem[] {
  const groups = new Map<string, Group>();
  for (const point of points) {
    for (const finding of findingsOf(point)) {
      const problem = problemOf(finding, point);
      const identity = JSON.stringify([problem.place, finding.key, finding.because ?? finding.message]);
      const group = groups.get(identity) ?? { problem, first: point, affected: new Set(), isAlike: true };
      groups.set(identity, group);
      group.isAlike &&= group.first === point || group.problem.message === problem.message;
      group.affected.add(point);
    }
  }
  return [...groups.values()].map((group) =>
    group.isAlike && group.affected.size === points.length ? group.problem : withPoint(group),
  );
}
