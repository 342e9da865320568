// What would refuse a later point of a study is found before its first is measured.
import { InputError, RunError } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { withStoredObjects } from '../../../core/scenario-facts.ts';
import { setupOf } from '../../../services/client/cluster-plan.ts';
import { protocolFor } from '../../../services/wire/protocol.ts';
import { excerpt } from '../../base/text.ts';
import type { PointResult } from '../../result/schema.ts';
import { formatSetting } from '../../result/settings.ts';
import { assignmentOn, type Launcher } from '../launchers/launcher.ts';
import { Deployment } from './deployment.ts';
import { checkRoomFor } from './touched-objects.ts';

export interface PlannedPoint {
  scenario: Scenario;
  result: Pick<PointResult, 'set'>;
}

function namingPoint(error: unknown, { set }: PlannedPoint['result']): unknown {
  const setting = excerpt(formatSetting(set), 200);
  if (setting && (error instanceof InputError || error instanceof RunError))
    error.message += ` (At the point ${setting}.)`;
  return error;
}

export function checkMemory(points: PlannedPoint[], memoryBytes: number | undefined): void {
  for (const { scenario, result } of points) {
    try {
      checkRoomFor(withStoredObjects(scenario), memoryBytes);
    } catch (error) {
      throw namingPoint(error, result);
    }
  }
}

/** All that a host may hold against a cluster: its protocol, its store, and the disk's share of the threads. */
function demandsOf(scenario: Scenario, launcher: Launcher): string {
  const setup = setupOf(scenario, { namespace: '', isTemporary: true, peerAddresses: [] });
  const needsThreads = setup.store === 'disk' && setup.concurrency > 1;
  const threads = needsThreads ? [setup.concurrency, assignmentOn(launcher, scenario)] : [];
  return JSON.stringify([protocolFor(setup), setup.store, threads]);
}

/** Sets up an empty cluster of each kind that the first point does not try by itself. */
export async function checkAhead(points: PlannedPoint[], launcher: Launcher, signal?: AbortSignal): Promise<void> {
  checkMemory(points, launcher.memoryBytes);
  const tried = new Set([demandsOf(points[0].scenario, launcher)]);
  for (const { scenario, result } of points) {
    const demands = demandsOf(scenario, launcher);
    if (tried.has(demands)) continue;
    tried.add(demands);
    const deployment = await Deployment.of(scenario, launcher, signal);
    try {
      await deployment.greet();
    } catch (error) {
      throw namingPoint(error, result);
    } finally {
      await deployment.close();
    }
  }
}
