import type { PointResult, Result } from '../../result/types.ts';
import { type Axis, axisFor, extentOf, positionOn } from '../drawing/axis.ts';
import { type Chart, type Datum, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, MOST_SERIES, seriesLook } from '../drawing/looks.ts';
import { figureOf, hasErrors, objectiveOf } from '../figures.ts';
import { conditionKeysOf, pick, settingId, standingsOf } from '../standing.ts';
import { formatPlain, objectiveName, settingName } from '../words.ts';
import { datumOf } from './against-sweep.ts';
import { latencyMeasure } from './latency.ts';

type Placed = Datum & { y: number; point: PointResult };

const SOURCES_BY_TRUST = ['estimate', 'measured', 'simulated', 'formula'] as const;
const SOURCE_WORDS = { estimate: 'Estimates', measured: 'Measured', simulated: 'Simulated', formula: 'By formula' };

/** The points that no other beats in both storage and latency, from the cheapest. */
export function frontierOf<Item extends { x: number; y: number }>(items: Item[]): Item[] {
  let lowest = Number.POSITIVE_INFINITY;
  return items
    .toSorted((a, b) => a.x - b.x || a.y - b.y)
    .filter(({ y }) => {
      const improves = y < lowest;
      if (improves) lowest = y;
      return improves;
    });
}

/** Names the code of each point that stands clear of the last one named. */
function withNotes(frontier: Placed[], x: Axis): Datum[] {
  let last = Number.NEGATIVE_INFINITY;
  return frontier.map((datum) => {
    const position = positionOn(x, datum.x);
    if (position - last < 0.15) return datum;
    last = position;
    const { n, k, groups } = datum.point.layout;
    return { ...datum, note: `${groups > 1 ? `${groups}×` : ''}(${n},${k})` };
  });
}

export function frontierCharts(result: Result): Chart[] {
  const terms = objectiveOf(result);
  const sound = result.points.filter((point) => point.stable && !hasErrors(point));
  const countOf = (source: (typeof SOURCES_BY_TRUST)[number]): number =>
    sound.filter((point) => figureOf(point, source, terms)).length;
  // One source for the whole chart: a measured point carries overhead that a simulated one does not.
  const source = SOURCES_BY_TRUST.reduce((best, other) => (countOf(other) > countOf(best) ? other : best));
  const { unit, axisLabel } = latencyMeasure(result, terms);
  const placed = sound
    .map((point) => ({ ...datumOf(point.layout.storageCost, figureOf(point, source, terms), unit), point }))
    .filter((datum): datum is Placed => datum.y !== undefined);
  const [cheapest, dearest] = extentOf(placed.map(({ x }) => x)) ?? [0, 0];
  if (cheapest === dearest) return [];

  const x: Axis = {
    ...{ label: 'storage cost (bytes stored for each byte)', domain: [cheapest, dearest], inset: true },
    ...{ log: dearest / cheapest > 12, format: (value) => `${formatPlain(value)}×` },
  };
  // Points under different loads are not alternatives to one another.
  const conditionKeys = conditionKeysOf(result);
  const conditionOf = ({ point }: Placed): string => settingId(pick(point.set, conditionKeys));
  const allConditions = [...new Set(placed.map(conditionOf))];
  const conditions = spread(allConditions, MOST_SERIES);
  const standings = standingsOf(result);
  const series = conditions.flatMap((condition, index): Series[] => {
    const own = placed.filter((datum) => conditionOf(datum) === condition);
    const frontier = frontierOf(own.filter(({ point }) => !point.excludedBy?.length));
    const isAlone = conditions.length === 1;
    const look = seriesLook(index);
    const others = own.filter((datum) => !frontier.includes(datum));
    const label = isAlone ? 'frontier' : settingName(pick(own[0].point.set, conditionKeys));
    return [
      {
        label: isAlone ? 'off the frontier' : undefined,
        look: { ...look, hollow: true, color: isAlone ? COLORS.grey : look.color },
        data: others.filter(({ point }) => !point.excludedBy?.length),
      },
      {
        label: 'outside the constraints',
        look: { ...LOOKS.unstable, color: COLORS.grey },
        data: others.filter(({ point }) => point.excludedBy?.length),
      },
      { label, look: { ...look, line: 'solid' }, form: 'steps', data: isAlone ? withNotes(frontier, x) : frontier },
    ];
  });
  const shown = placed.filter((datum) => conditions.includes(conditionOf(datum)));
  const best = shown
    .filter(({ point }) => standings.get(point) === 'best')
    .map((datum) => ({ x: datum.x, y: datum.y }));
  const y = axisFor(
    axisLabel,
    shown.map((datum) => datum.y),
    shown.flatMap(({ low, high }) => [low, high]),
  );
  const omission =
    conditions.length < allConditions.length
      ? ` ${conditions.length} of ${allConditions.length} conditions are shown.`
      : '';
  return [
    {
      name: 'frontier',
      title: `What storage buys: ${objectiveName(terms)} against storage cost`,
      caption: `${result.experiment.name}. ${SOURCE_WORDS[source]}. On the frontier, no point is both cheaper and faster.${omission}`,
      panels: [{ x, y, series: [...series, { label: 'optimum', look: LOOKS.best, data: best }] }],
    },
  ];
}
