import { maxOf } from '../../../../core/sums.ts';
import { RATE_PER_SECOND, readQuantity, TIME } from '../../../base/units.ts';
import {
  copiesUnderWritePriority,
  type Loads,
  secondCopyPays,
} from '../../../engines/theory/models/ramanathan-copies.ts';
import type { Optimum, PointResult, Result, Setting } from '../../../result/schema.ts';
import { valueAtPoint } from '../../../result/settings.ts';
import { type Chart, omission, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, tiedLook } from '../drawing/looks.ts';
import { conditionKeysOf, pointAt } from '../standing.ts';
import { MAX_PANELS } from './against-sweep.ts';
import { layOut, varyingKeysOf } from './sweep-layout.ts';

/** One condition, under which the theorems speak of the simulated optimum. */
interface Row {
  set: Setting;
  model: string;
  loads: Loads;
  copies: number;
  tiedCopies: number[];
}

/** Null where the file does not give plain rates and means. */
function loadsAt(result: Result, point: PointResult): Loads | null {
  const [read, write] = ['reads', 'writes'].map((section) => ({
    perSecond: readQuantity(RATE_PER_SECOND, String(valueAtPoint(result, point, `${section}.rate`)))?.value,
    seconds: readQuantity(TIME, String(valueAtPoint(result, point, `${section}.service.mean`)))?.value,
  }));
  if (!read.perSecond || !read.seconds || !write.perSecond || !write.seconds) return null;
  if (valueAtPoint(result, point, 'cluster.speeds') != null) return null;
  return {
    readLoad: read.perSecond * read.seconds,
    writeLoad: write.perSecond * write.seconds,
    writeToReadTime: write.seconds / read.seconds,
  };
}

function rowOf(result: Result, set: Setting, { simulated }: Optimum): Row[] {
  const best = simulated && pointAt(result, simulated.set);
  const model = best?.predicted.find(({ op, kind }) => op === 'all' && kind === 'approximation')?.model;
  const loads = best && loadsAt(result, best);
  if (!best || !model || !loads) return [];
  const tiedCopies = simulated.tiedWith.flatMap((tied) => pointAt(result, tied)?.layout.n ?? []);
  return [{ set, model, loads, copies: best.layout.n, tiedCopies }];
}

function seriesOf(rows: Row[], xOf: (set: Setting) => number): Series[] {
  const under = (model: string): Row[] => rows.filter((row) => row.model === model);
  return [
    {
      label: 'simulated best',
      look: { ...LOOKS.simulated, line: undefined },
      data: rows.map(({ set, copies }) => ({ x: xOf(set), y: copies })),
    },
    {
      label: 'tied with it',
      look: tiedLook(LOOKS.simulated.color),
      data: rows.flatMap(({ set, tiedCopies }) => tiedCopies.map((y) => ({ x: xOf(set), y }))),
    },
    {
      label: 'Theorem 5',
      look: { ...LOOKS.formulaPoint, line: 'dashed' },
      data: under('write-priority').map(({ set, loads }) => ({
        x: xOf(set),
        y: Math.max(1, copiesUnderWritePriority(loads)),
      })),
    },
    {
      label: 'more than one, by Theorem 8',
      look: { color: COLORS.green, symbol: 'triangle' },
      form: 'flags',
      data: under('read-priority').flatMap(({ set, loads }) => (secondCopyPays(loads) ? [{ x: xOf(set) }] : [])),
    },
  ];
}

/** The simulated best number of copies, beside Ramanathan's closed forms for it. */
export function copiesCharts(result: Result): Chart[] {
  const choiceKeys = varyingKeysOf(result.points).filter((key) => !conditionKeysOf(result).includes(key));
  if (choiceKeys.join() !== 'storage.n' || result.experiment.run.objective !== 'all.mean') return [];
  const rows = (result.optima ?? []).flatMap(({ per, optimum }) => rowOf(result, per, optimum));
  if (rows.length < 2) return [];
  const layout = layOut(rows);
  const panels = spread(layout.groups, MAX_PANELS).map((group) => {
    const series = seriesOf(group.rows, layout.xOf).filter(({ data }) => data.length > 0);
    const most = maxOf(series.flatMap(({ data }) => data.map(({ y = 1 }) => y)));
    const domain: [number, number] = [0.5, 1.1 * most + 0.5];
    return { title: group.label, x: layout.axis, y: { label: 'copies', domain, whole: true }, series };
  });
  const notes = ["The theorems are Ramanathan's.", omission(panels.length, layout.groups.length, 'settings')];
  return [{ name: 'copies', title: `The best number of copies against ${layout.axis.label}`, notes, panels }];
}
