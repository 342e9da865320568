import type { Fault, Scenario } from '../../../../core/scenario.ts';
import { faultEndSeconds } from '../../../../core/scenario-facts.ts';
import { formatSeconds } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';
import type { Report } from '../problems.ts';
import { NODE_KEYS } from './layout.ts';

/** Keeps 0.1s + 0.7s from ending before 0.8s. */
const TOUCH_SECONDS = 1e-9;

function checkOverlaps(faults: Fault[], report: Report): void {
  const latestByNode = new Map<number, number>();
  for (const [i, fault] of [...faults.entries()].sort(([, a], [, b]) => a.atSeconds - b.atSeconds)) {
    const latest = latestByNode.get(fault.node);
    const endSeconds = latest === undefined ? Number.NEGATIVE_INFINITY : faultEndSeconds(faults[latest]);
    if (fault.atSeconds <= endSeconds + TOUCH_SECONDS) {
      const until = Number.isFinite(endSeconds) ? `until ${formatSeconds(endSeconds)}` : 'to the end, having no "for"';
      report(
        `faults.${i}.at`,
        [`faults.${latest}`],
        `node ${fault.node} is still under faults.${latest}, which lasts ${until}. Leave a gap between faults on one node.`,
      );
    }
    if (faultEndSeconds(fault) > endSeconds) latestByNode.set(fault.node, i);
  }
}

export function checkFaults({ faults, cluster, storage, run }: Scenario, report: Report): void {
  for (const [i, fault] of faults.entries()) {
    if (fault.node >= cluster.nodes) {
      report(
        `faults.${i}.node`,
        NODE_KEYS,
        mismatch(`a node from 0 to ${cluster.nodes - 1}`, fault.node, 'Nodes are counted from 0.'),
      );
    }
    if (fault.atSeconds >= run.durationSeconds) {
      const expected = `a time inside run.duration (${formatSeconds(run.durationSeconds)})`;
      report(
        `faults.${i}.at`,
        ['run.duration'],
        mismatch(expected, formatSeconds(fault.atSeconds), 'It counts from the end of warm-up.'),
      );
    }
    if ('object' in fault && fault.object >= storage.objects) {
      report(
        `faults.${i}.object`,
        ['storage.objects'],
        mismatch(`an object from 0 to ${storage.objects - 1}`, fault.object),
      );
    }
  }
  checkOverlaps(faults, report);
}
