import { Gauge, type Registry } from 'prom-client';
import type { RebuildLog } from '../../core/coordinator/rebuilder.ts';

const SERIES: [name: string, help: string, valueOf: (log: RebuildLog) => number][] = [
  ['kofn_recovery_rebuilt_pieces', 'Pieces that the running point has rebuilt.', (log) => log.storedAtSeconds.length],
  ['kofn_recovery_missing_pieces', 'Pieces that it has yet to rebuild.', (log) => log.missingPieces],
  ['kofn_recovery_lost_objects', 'Objects that it has lost for good.', (log) => log.lostObjects],
];

/** The rebuild that is under way. */
export class RebuildSeries {
  private readonly gauges: Gauge[];

  constructor(registry: Registry) {
    this.gauges = SERIES.map(([name, help]) => new Gauge({ name, help, registers: [registry] }));
  }

  /** Without a rebuild there are no series, so that none can pass for one with nothing left to do. */
  show(log: RebuildLog | undefined): void {
    for (const [index, gauge] of this.gauges.entries()) {
      if (log === undefined) gauge.remove();
      else gauge.set(SERIES[index][2](log));
    }
  }
}
