import { figureOf, hasErrors, objectiveOf, SOURCES_BY_TRUST } from '../../../result/figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { groupedBy } from '../../../result/settings.ts';
import { objectiveName, settingName, shapeName } from '../../../result/words.ts';
import { approximationNote } from '../approximations.ts';
import { type Axis, axisFor, extentOf, positionOn } from '../drawing/axis.ts';
import { type Chart, type Datum, omission, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, seriesLook } from '../drawing/looks.ts';
import { conditionKeysOf, standingsOf } from '../standing.ts';
import { datumOf, STANDING_LABELS } from './against-sweep.ts';
import { latencyMeasure } from './latency.ts';

type PlacedDatum = Datum & Pick<PointResult, 'set'> & { y: number; point: PointResult };

const MAX_CONDITIONS = 5;
/** With more points than this, only those on the frontier are named. */
const MAX_NAMED = 16;
const SOURCE_WORDS = { estimate: 'Estimates.', measured: 'Measured.', simulated: 'Simulated.', formula: 'By formula.' };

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

/** Names the code of each point in turn, unless it stands too near one that has its name. */
function nameCodes(data: PlacedDatum[], axes: { x: Axis; y: Axis }): void {
  const named: PlacedDatum[] = [];
  for (const datum of data) {
    const gap = (other: PlacedDatum, along: 'x' | 'y'): number =>
      Math.abs(positionOn(axes[along], datum[along]) - positionOn(axes[along], other[along]));
    if (named.some((other) => gap(other, 'x') < 0.17 && gap(other, 'y') < 0.07)) continue;
    const { layout } = datum.point;
    datum.note = `${layout.groups > 1 ? `${layout.groups}×` : ''}${[...new Set((layout.sizes ?? [layout]).map(shapeName))].join(', ')}`;
    named.push(datum);
  }
}

function storageAxis(cheapest: number, dearest: number): Axis {
  const log = dearest / cheapest > 12;
  // With room for the last point's name.
  const end = log ? dearest * (dearest / cheapest) ** 0.13 : dearest + 0.13 * (dearest - cheapest);
  return {
    label: 'storage cost',
    domain: [cheapest, end],
    inset: true,
    log,
    // Mixes of sizes can cost nearly the same.
    format: (value) => `${Number(value.toPrecision(5))}×`,
  };
}

export function frontierCharts(result: Result): Chart[] {
  const terms = objectiveOf(result);
  const { unit, axisLabel } = latencyMeasure(result, terms);
  const sound = result.points.filter((point) => point.stable && !hasErrors(point) && !point.layout.isUnknown);
  // One source for the whole chart, the fullest: a measured point carries overhead that a simulated one does not.
  const [{ source, placed }] = SOURCES_BY_TRUST.map((source) => ({
    source,
    placed: sound
      .map((point) => ({
        ...datumOf(point.layout.storageCost, figureOf(point, source, terms), unit),
        point,
        set: point.set,
      }))
      .filter((datum): datum is PlacedDatum => datum.y !== undefined),
  })).sort((a, b) => b.placed.length - a.placed.length);
  // Points under different loads are not alternatives to one another.
  const everyCondition = groupedBy(placed, conditionKeysOf(result));
  const conditions = spread(everyCondition, MAX_CONDITIONS);
  const shown = conditions.flatMap(({ rows }) => rows);
  const [cheapest, dearest] = extentOf(shown.map(({ x }) => x)) ?? [0, 0];
  if (cheapest === dearest) return [];

  const x = storageAxis(cheapest, dearest);
  const y = axisFor(
    axisLabel,
    shown.map((datum) => datum.y),
    shown.flatMap(({ low, high }) => [low, high]),
  );
  const isAlone = conditions.length === 1;
  const series = conditions.flatMap(({ shared, rows }, index): Series[] => {
    const allowed = rows.filter(({ point }) => !point.excludedBy?.length);
    const frontier = frontierOf(allowed);
    if (isAlone) nameCodes(rows.length <= MAX_NAMED ? [...frontier, ...rows] : frontier, { x, y });
    const look = seriesLook(index);
    return [
      {
        label: isAlone ? 'off the frontier' : undefined,
        look: { ...look, hollow: true, color: isAlone ? COLORS.grey : look.color },
        data: allowed.filter((datum) => !frontier.includes(datum)),
      },
      {
        label: 'outside the constraints',
        look: LOOKS.excluded,
        data: rows.filter((datum) => !allowed.includes(datum)),
      },
      {
        label: isAlone ? 'frontier' : settingName(shared),
        look: { ...look, line: 'solid' },
        form: 'steps',
        data: frontier,
      },
    ];
  });
  const standings = standingsOf(result);
  const rings = (['best', 'tied'] as const).map((standing) => ({
    label: STANDING_LABELS[standing],
    look: LOOKS[standing],
    data: shown.filter(({ point }) => standings.get(point) === standing).map((at) => ({ x: at.x, y: at.y })),
  }));
  const notes = [
    SOURCE_WORDS[source],
    source === 'formula' && approximationNote(sound, terms),
    'On the frontier, no other point is both cheaper and faster.',
    sound.length < result.points.length && 'Unstable points and those with errors are left out.',
    omission(conditions.length, everyCondition.length, 'conditions'),
  ];
  const title = `What storage buys: ${objectiveName(terms)} against storage cost`;
  return [{ name: 'frontier', title, notes, panels: [{ x, y, series: [...series, ...rings] }] }];
}
