import { maxOf, tabulate } from '../../../../core/sums.ts';
import { leastGainOverCopies } from '../../../engines/theory/models/li.ts';
import { metricFigure } from '../../../result/figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { groupedBy, valueAtPoint } from '../../../result/settings.ts';
import { formatStorageCost, settingName } from '../../../result/words.ts';
import { axisFor } from '../drawing/axis.ts';
import { type Chart, omission, type Panel, type Series, spread } from '../drawing/chart.ts';
import { LOOKS, MAX_SERIES, seriesLook } from '../drawing/looks.ts';
import { varyingKeysOf } from './sweep-layout.ts';

const CODE_KEYS = ['storage.n', 'storage.k', 'storage.m', 'storage.code', 'storage'];
const MEAN = { op: 'read', statistic: 'mean' } as const;

/** Whole copies, and the codes that differ from them only in k. */
interface Family {
  label: string;
  copies: PointResult;
  points: PointResult[];
}

function familiesOf(result: Result): Family[] {
  // Proposition 3 is about reads that look at every holder.
  const covered = result.points.filter(
    (point) =>
      point.predicted.some(({ model }) => model === 'mean-field') &&
      (valueAtPoint(result, point, 'reads.sample') ?? 'all') === 'all',
  );
  const conditions = varyingKeysOf(covered).filter((key) => !CODE_KEYS.includes(key));
  return groupedBy(covered, conditions).flatMap(({ shared, rows }) =>
    rows
      .filter(({ layout }) => layout.k === 1)
      .flatMap((copies) => {
        const points = rows.filter(({ layout }) => layout.storageCost === copies.layout.storageCost);
        const label = `${formatStorageCost(copies.layout)} storage${conditions.length > 0 ? `, ${settingName(shared)}` : ''}`;
        return points.length > 1 ? [{ label, copies, points: points.toSorted((a, b) => a.layout.k - b.layout.k) }] : [];
      }),
  );
}

/** What coding saves over copies of the same cost under batch sampling, beside Li's Proposition 3 and Fig. 2. */
export function gainCharts(result: Result): Chart[] {
  const all = familiesOf(result);
  const families = spread(all, MAX_SERIES);
  if (families.length === 0) return [];
  const drawn = families.flatMap(({ points }) => points);
  const source = drawn.every(({ simulated }) => simulated) ? 'simulated' : 'formula';
  const secondsAt = (point: PointResult): number => metricFigure(point, source, MEAN)?.value ?? Number.NaN;
  const mostK = maxOf(drawn.map(({ layout }) => layout.k));

  const panelOf = (label: string, wholeSecondsAt: (copies: PointResult) => number): Panel => {
    const series: Series[] = [
      ...families.map(({ label, copies, points }, index) => ({
        label,
        look: { ...seriesLook(index), line: 'solid' as const },
        data: points.map((point) => ({
          x: point.layout.k,
          y: (100 * (secondsAt(copies) - secondsAt(point))) / wholeSecondsAt(copies),
        })),
      })),
      {
        label: '1 − H(k)/k',
        look: LOOKS.formula,
        data: tabulate(mostK, (i) => ({ x: i + 1, y: 100 * leastGainOverCopies(i + 1) })),
      },
    ];
    const heights = series.flatMap(({ data }) => data.map(({ y }) => y));
    return { x: { label: 'k', domain: [1, mostK], whole: true, inset: true }, y: axisFor(label, heights), series };
  };
  // Each node serves one whole object in this time.
  const serviceSecondsAt = ({ layout, capacity }: PointResult): number =>
    layout.nodes / (capacity?.ratePerSecond ?? Number.NaN);
  return [
    {
      name: 'gain',
      title: 'Time saved over copies of the same cost, against k',
      notes: [
        source === 'simulated' ? 'Simulated means.' : 'Means by the mean-field approximation.',
        "The dashed line is Li's light-traffic limit in the first panel, and lower bound in the second.",
        omission(families.length, all.length, 'settings'),
      ],
      panels: [
        panelOf("saved (% of the copies' mean)", secondsAt),
        panelOf('saved (% of service.mean)', serviceSecondsAt),
      ],
    },
  ];
}
