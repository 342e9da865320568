// A closed loop that has priority may never let a node go idle. The other operation then waits for ever, with too small a
// backlog to show it, and a run that waits for its counted requests would never end.

import { InputError } from '../../../core/errors.ts';
import type { Request } from '../../../core/request.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { caveat, warningOf } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import type { Tally } from '../statistics/tally.ts';
import type { SimulationListener } from './simulation.ts';

/** A request is taken to wait for ever once so many urgent ones have passed it, in the time of so many of the longest tasks. */
const PATIENCE = { requests: 1_000_000, tasks: 1000 };
const REQUESTS_BETWEEN_LOOKS = 1024;

/** It ends whichever run meets it, be that a pilot, a probe or a window. */
export class Starvation extends InputError {
  readonly caveats: Caveat[];

  constructor(op: Operation) {
    const caveats = caveat('starved', { op });
    super(`cluster.priority: ${warningOf(caveats[0])}`);
    this.caveats = caveats;
  }
}

/** The operation that must wait for a closed loop, if any. */
function yieldingOperationOf(scenario: Scenario): Operation | null {
  const { priority } = scenario.cluster;
  if (priority === 'none' || scenario[`${priority}s`]?.clients === undefined) return null;
  const other = priority === 'read' ? 'write' : 'read';
  return scenario[`${other}s`] === null ? null : other;
}

function isLong(scenario: Scenario, seconds: number): boolean {
  return seconds > PATIENCE.tasks * longestTaskSeconds(scenario);
}

/** Clients that send nothing in all the counted time are still waiting from before it. */
export function assertLoopsServed(scenario: Scenario, { recording, work }: Tally): void {
  const op = yieldingOperationOf(scenario);
  if (op === null || scenario[`${op}s`]?.clients === undefined || !isLong(scenario, work.seconds)) return;
  if (recording.series(op)?.summary([]).sent === 0) throw new Starvation(op);
}

export function watchedForStarvation(scenario: Scenario, listener: SimulationListener): SimulationListener {
  const op = yieldingOperationOf(scenario);
  if (op === null) return listener;
  /** Oldest first, each with the urgent requests that came before it. */
  const waiting = new Map<Request, number>();
  let urgent = 0;
  return {
    arrived(request): void {
      if (request.op === op) waiting.set(request, urgent);
      else if (++urgent % REQUESTS_BETWEEN_LOOKS === 0) {
        const [[oldest, before] = [request, urgent]] = waiting;
        if (urgent - before > PATIENCE.requests && isLong(scenario, request.dueSeconds - oldest.dueSeconds))
          throw new Starvation(op);
      }
      listener.arrived(request);
    },
    finished(request): void {
      waiting.delete(request);
      listener.finished(request);
    },
  };
}
