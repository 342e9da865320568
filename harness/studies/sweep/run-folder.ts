import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, messageOf } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { lockFolder } from '../../base/folder-lock.ts';
import { createWhole, removeDrafts, writeWhole } from '../../base/whole-file.ts';
import { type RequestLog, requestsCsvOf } from '../../engines/live/request-log.ts';
import { caveat, withCaveats } from '../../result/caveats.ts';
import { readResult } from '../../result/read.ts';
import type { PointResult, Result } from '../../result/schema.ts';
import { checkDigests, checkSameCommand, checkSameExperiment, checkWithoutDigests } from './resume.ts';
import { inputsOf, type NodePlaces, type RunInputs, readInputs, saveInputs } from './run-inputs.ts';

/** Everything that a run writes at the top of its folder. */
const OWN_NAMES = ['result.json', 'report.html', 'points.csv', 'points', 'charts'];

function jsonOf(result: Result): string {
  // Lists of numbers stay on one line, or they would be most of the file's lines.
  return `${JSON.stringify(result, null, 2).replace(/\[\n[-+.,\de\s]+\]/g, (list) => list.replace(/\s+/g, ''))}\n`;
}

/** Two runs in one folder would each save over the other's points. Gives the function that lets it go. */
export function lockRunFolder(path: string): Promise<() => void> {
  return lockFolder(path, 'a run that is still under way. Wait for it, or stop it with Ctrl-C');
}

/** One run's folder. It is claimed before any work starts, and an earlier run's is never written over. */
export class RunFolder {
  /** What a resumed run had finished. */
  readonly earlier: Result | null;
  /** How many points result.json holds, which after a failed save is fewer than have finished. */
  savedPoints: number;
  /** Whether the last result could not be saved. */
  isBehind = false;

  private constructor(
    readonly path: string,
    earlier: Result | null,
  ) {
    this.earlier = earlier;
    this.savedPoints = earlier?.points.length ?? 0;
  }

  /** Without a path, makes a new folder under `runs`. `empty` is the result before any point. */
  static async claim(path: string | undefined, empty: Result, places: NodePlaces = {}): Promise<RunFolder> {
    const canResume = empty.command === 'run' || empty.command === 'simulate';
    const inputs = canResume ? await inputsOf(empty.experiment, places) : null;
    if (path !== undefined) {
      if (await claimed(path, empty, inputs)) return new RunFolder(path, null);
      throw new InputError(
        `${path} holds an earlier run, which is never overwritten. Choose another --out, or add --resume to finish it.`,
      );
    }
    const name =
      empty.experiment.name
        .replace(/[^\p{L}\p{N}]+/gu, '-')
        .replace(/^-|-$/g, '')
        .slice(0, 60) || 'experiment';
    const stamp = empty.environment.startedAt.slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
    for (let attempt = 1; ; attempt++) {
      const fresh = join('runs', `${name}-${stamp}${attempt > 1 ? `-${attempt}` : ''}`);
      if (await claimed(fresh, empty, inputs)) return new RunFolder(fresh, null);
    }
  }

  /**
   * Refuses, and changes nothing, where the rest would not belong with what is there. `predictPoints` gives every point
   * by formula alone.
   */
  static async resume(
    path: string,
    empty: Result,
    places: NodePlaces,
    predictPoints: () => PointResult[],
  ): Promise<RunFolder> {
    const [earlier, saved] = [await readResult(path), await readInputs(path)];
    checkSameCommand(path, earlier, empty);
    const inputs = await inputsOf(empty.experiment, places);
    // First, since a changed trace also changes the defaults that follow from it.
    if (saved) checkDigests(path, saved, inputs);
    await checkSameExperiment(path, earlier, empty);
    const unproven = Object.keys(inputs.sha256).filter((file) => !saved?.sha256[file]);
    if (unproven.length > 0) await checkWithoutDigests(path, unproven, earlier, predictPoints());
    const notes = unproven.flatMap((file) =>
      caveat('resumed', { how: `with no digest to prove that ${file} was the same` }),
    );
    if (saved && places.data !== undefined && saved.data !== places.data)
      notes.push(...caveat('resumed', { how: `with the disk store in ${saved.data ?? 'a temporary folder'}` }));
    const folder = new RunFolder(path, {
      ...earlier,
      points: earlier.points.map((point) => withCaveats(point, notes)),
    });
    await removeDrafts(path);
    for (const name of OWN_NAMES) await removeDrafts(join(path, name), { recursive: true });
    // Before the new digests, which would otherwise seem to vouch for the old points.
    if (notes.length > 0) await folder.saveResult(folder.earlier as Result);
    await saveInputs(path, inputs);
    return folder;
  }

  async saveResult(result: Result): Promise<void> {
    this.isBehind = true;
    await writeWhole(join(this.path, 'result.json'), jsonOf(result));
    this.isBehind = false;
    this.savedPoints = result.points.length;
  }

  saveRequests(pointIndex: number, log: RequestLog, scenario: Scenario): Promise<void> {
    return writeWhole(join(this.path, 'points', `${pointIndex}`, 'requests.csv'), requestsCsvOf(log, scenario));
  }
}

/** A claim that fails leaves nothing that would pass for an earlier run. */
async function claimed(path: string, empty: Result, inputs: RunInputs | null): Promise<boolean> {
  if (OWN_NAMES.some((name) => existsSync(join(path, name)))) return false;
  const file = join(path, 'result.json');
  let isOwn = false;
  try {
    await createWhole(file, jsonOf(empty));
    isOwn = true;
    if (inputs) await saveInputs(path, inputs);
    return true;
  } catch (error) {
    if (isOwn) await rm(file, { force: true });
    // Another run may have claimed it in between.
    else if (existsSync(file)) return false;
    throw new InputError(`Cannot write to ${path}: ${messageOf(error)}`);
  }
}
