// Which finished points of an earlier run may stand beside new ones.

import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../../core/errors.ts';
import { ROUNDING } from '../../../core/sums.ts';
import { shellPath } from '../../base/text.ts';
import { isMap } from '../../base/tree.ts';
import { loadExperiment } from '../../input/experiment/load.ts';
import { caveat, withCaveats } from '../../result/caveats.ts';
import type { PointResult, Result } from '../../result/schema.ts';
import { settingId } from '../../result/settings.ts';
import type { RunInputs } from './run-inputs.ts';

export function needsMeasuringAgain({ spoilt, caveats }: PointResult): boolean {
  return (
    spoilt !== undefined || caveats.some(({ code }) => code === 'may-have-lost-node' || code === 'delay-not-played')
  );
}

/** The points of an earlier run that need not be done again, by their setting as JSON. */
export function pointsToKeep(earlier: Result, now: Result['environment']): Map<string, PointResult> {
  const madeBy = ({ kofn, node, cores, cpu }: Result['environment']): string =>
    `kofn ${kofn} and Node ${node} on ${cores} × ${cpu}`;
  const isElsewhere = madeBy(earlier.environment) !== madeBy(now);
  const notes = isElsewhere ? caveat('resumed', { how: `with ${madeBy(earlier.environment)}` }) : [];
  const sound = earlier.points.filter((point) => !needsMeasuringAgain(point));
  return new Map(sound.map((point) => [JSON.stringify(point.set), withCaveats(point, notes)]));
}

export function checkSameCommand(folder: string, earlier: Result, now: Result): void {
  const way = ({ command, environment }: Result): string =>
    `kofn ${command}${environment.on ? ` --on ${environment.on}` : ''}`;
  if (way(earlier) === way(now)) return;
  const canResume = earlier.command === 'run' || earlier.command === 'simulate';
  const advice = canResume ? 'Resume it with that.' : 'Only `kofn simulate` and `kofn run` can be resumed.';
  throw new InputError(`${folder} was made by \`${way(earlier)}\`. ${advice}`);
}

function differingKeys(a: unknown, b: unknown, key = ''): string[] {
  if (!isMap(a) || !isMap(b)) return isDeepStrictEqual(a, b) ? [] : [key];
  const names = [...new Set([...Object.keys(a), ...Object.keys(b)])];
  return names.flatMap((name) => differingKeys(a[name], b[name], key ? `${key}.${name}` : name));
}

/** An earlier release saved no default for the keys that came after it. */
async function withTodaysDefaults(saved: Result['experiment']): Promise<unknown> {
  try {
    return (await loadExperiment(saved)).file;
  } catch (error) {
    if (error instanceof InputError) return saved;
    throw error;
  }
}

export async function checkSameExperiment(folder: string, earlier: Result, now: Result): Promise<void> {
  if (differingKeys(earlier.experiment, now.experiment).length === 0) return;
  const changed = differingKeys(await withTodaysDefaults(earlier.experiment), now.experiment);
  if (changed.length === 0) return;
  const cause = changed.includes('cluster.store') ? ' --data and --redis choose the store too.' : '';
  throw new InputError(
    `${folder} holds another experiment, which differs in ${changed.join(', ')}.${cause} To finish it as it was, run: kofn ${earlier.command} --resume ${shellPath(folder)}`,
  );
}

const START_AFRESH = 'or start afresh with another --out';

/** Refuses where a latency log or a trace is not the one that the run began with. */
export function checkDigests(folder: string, saved: RunInputs, now: RunInputs): void {
  const changed = Object.keys(now.sha256).filter(
    (file) => saved.sha256[file] && saved.sha256[file] !== now.sha256[file],
  );
  if (changed.length === 0) return;
  throw new InputError(
    `${changed.join(' and ')} changed after the run in ${folder} began, so its points would mix old and new input. Restore the old content, ${START_AFRESH}.`,
  );
}

/** Whether each figure that formulas gave this point, and give it now, is the same. They follow from a log's samples. */
function formulasAgree(before: PointResult, now: PointResult | undefined): boolean[] {
  const pairs = before.predicted.map(({ model, op, kind, mean }) => [
    mean,
    now?.predicted.find((other) => other.model === model && other.op === op && other.kind === kind)?.mean,
  ]);
  return [...pairs, [before.capacity?.ratePerSecond, now?.capacity?.ratePerSecond]].flatMap(([a, b]) =>
    a && b ? Math.abs(a - b) <= ROUNDING * a : [],
  );
}

/**
 * For files without a saved digest. The saved formulas decide where they can, since a copy changes a file's time and
 * a rename does not. `predictedNow` holds the points as the files give them today.
 */
export async function checkWithoutDigests(
  folder: string,
  files: string[],
  earlier: Result,
  predictedNow: PointResult[],
): Promise<void> {
  const byId = new Map(predictedNow.map((point) => [settingId(point.set), point]));
  const agreements = earlier.points.map((point) => formulasAgree(point, byId.get(settingId(point.set))));
  const everyFigureIs = (agrees: boolean) => (figures: boolean[]) => figures.length > 0 && !figures.includes(!agrees);
  if (agreements.every(everyFigureIs(true))) return;
  const { startedAt } = earlier.environment;
  const stats = await Promise.all(files.map((file) => stat(file)));
  const newer = files.filter((_, index) => stats[index].isFile() && stats[index].mtimeMs > Date.parse(startedAt) + 1);
  if (agreements.some(everyFigureIs(false))) {
    throw new InputError(
      `${(newer.length > 0 ? newer : files).join(' or ')} seems to have changed: it no longer gives the formulas that are saved in ${folder}. Restore the old content, ${START_AFRESH}.`,
    );
  }
  if (newer.length === 0) return;
  throw new InputError(
    `${newer.join(' and ')} may have changed: it was written after the run in ${folder} began, and that folder has no digest of it. If the content is the same, date it before ${startedAt} with touch -d; ${START_AFRESH}.`,
  );
}
