import { objectiveOf } from '../../../result/figures.ts';
import type { Result, Setting, Source } from '../../../result/schema.ts';
import { basisOf, objectiveName } from '../../../result/words.ts';
import type { Axis } from '../drawing/axis.ts';
import { type Chart, omission, type Series, spread } from '../drawing/chart.ts';
import { LOOKS, type Look, tiedLook } from '../drawing/looks.ts';
import { MAX_PANELS } from './against-sweep.ts';
import { layOut, type SettingAxis, settingAxis, varyingKeysOf } from './sweep-layout.ts';

const SOURCE_LOOKS: [Source, Look, shift: number][] = [
  ['predicted', { ...LOOKS.formulaPoint, line: 'dashed', radius: 6 }, 0],
  ['simulated', LOOKS.simulated, 0],
  ['measured', { ...LOOKS.measured, line: 'solid' }, 6],
];

/** Reaches one step past the highest choice, and no further: settings that never win would squeeze those that do. */
function choiceAxis({ points }: Result, keys: string[], chosen: Setting[]): SettingAxis {
  const sets = points.map(({ set }) => set);
  const { xOf, isOrdered } = settingAxis(sets, keys);
  const highest = Math.max(...chosen.map(xOf));
  const next = Math.min(...sets.map(xOf).filter((x) => x > highest));
  const shown = isOrdered ? sets.filter((set) => xOf(set) <= next) : chosen.toSorted((a, b) => xOf(a) - xOf(b));
  return settingAxis(shown, keys);
}

/** The best setting against the condition, such as the best number of copies against the load. */
export function optimumCharts(result: Result): Chart[] {
  const rows = (result.optima ?? []).map(({ per, optimum }) => ({ set: per, optimum }));
  const choiceKeys = varyingKeysOf(result.points).filter((key) => !(key in (rows[0]?.set ?? {})));
  const chosen = rows.flatMap(({ optimum }) =>
    Object.values(optimum).flatMap((choice) => (choice ? [choice.set, ...choice.tiedWith] : [])),
  );
  if (rows.length < 2 || choiceKeys.length === 0 || chosen.length === 0) return [];

  const layout = layOut(rows);
  const choices = choiceAxis(result, choiceKeys, chosen);
  const y: Axis = { ...choices.axis, label: `best ${choices.axis.label}` };
  const panels = spread(layout.groups, MAX_PANELS).map((group) => ({
    title: group.label,
    x: layout.axis,
    y,
    series: SOURCE_LOOKS.flatMap(([source, look, shift]): Series[] => {
      const decided = group.rows.map(({ set, optimum }) => ({ x: layout.xOf(set), choice: optimum[source] }));
      const best = decided.map(({ x, choice }) => ({ x, y: choice ? choices.xOf(choice.set) : undefined }));
      const tied = decided.flatMap(({ x, choice }) =>
        (choice?.tiedWith ?? []).map((set) => ({ x, y: choices.xOf(set) })),
      );
      const basis = basisOf(result.points, source, objectiveOf(result));
      const line = layout.isOrdered && choices.isOrdered ? look.line : undefined;
      return [
        { label: basis, look: { ...look, line }, shift, data: decided.some(({ choice }) => choice) ? best : [] },
        { label: `tied, ${basis}`, look: tiedLook(look.color), shift, data: tied },
      ];
    }),
  }));
  const notes = [
    `The setting with the lowest ${objectiveName(objectiveOf(result))}.`,
    omission(panels.length, layout.groups.length, 'settings'),
  ];
  return [{ name: 'optimum', title: `The optimum against ${layout.axis.label}`, notes, panels }];
}
