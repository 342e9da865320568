import type { WorkReading } from '../statistics/work.ts';
import type { Simulation } from './simulation.ts';

export function readWork({ queues, nowSeconds, coordinator }: Simulation): WorkReading {
  return {
    ...coordinator.view.totals,
    atSeconds: nowSeconds,
    busySeconds: queues.map((queue) => queue.busySecondsAt(nowSeconds)),
    cancelledSeconds: queues.reduce((sum, queue) => sum + queue.cancelledSeconds, 0),
  };
}
