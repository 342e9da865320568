import { losesNode, recoveryOf } from '../../../../core/faults.ts';
import { FAILURE_DOMAINS, type Fault, type Scenario } from '../../../../core/scenario.ts';
import { faultEndSeconds } from '../../../../core/scenario-facts.ts';
import { domainsOf } from '../../../../core/topology.ts';
import { formatSeconds } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { capitalised } from '../../../base/text.ts';
import type { Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';
import { faultsOf } from '../to-scenario.ts';
import { NODE_KEYS, nodesOf } from './layout.ts';

/** Keeps 0.1s + 0.7s from ending before 0.8s. */
const TOUCH_SECONDS = 1e-9;

/** `entries` has the faults of each entry of the file. */
function checkOverlaps(entries: Fault[][], report: Report): void {
  const latestByNode = new Map<number, { entry: number; fault: Fault }>();
  const inOrder = [...entries.entries()].sort(([, [a]], [, [b]]) => a.atSeconds - b.atSeconds);
  for (const [entry, faults] of inOrder) {
    let isReported = false;
    for (const fault of faults) {
      const latest = latestByNode.get(fault.node);
      const endSeconds = latest === undefined ? Number.NEGATIVE_INFINITY : faultEndSeconds(latest.fault);
      if (latest !== undefined && fault.atSeconds <= endSeconds + TOUCH_SECONDS && !isReported) {
        isReported = true;
        const until = Number.isFinite(endSeconds)
          ? `until ${formatSeconds(endSeconds)}`
          : 'to the end, having no "for"';
        const why = losesNode(latest.fault)
          ? `is lost for good in faults.${latest.entry}. No later fault can strike it.`
          : `is still under faults.${latest.entry}, which lasts ${until}. Leave a gap between faults on one node.`;
        report(`faults.${entry}.at`, [`faults.${latest.entry}`], `node ${fault.node} ${why}`);
      }
      if (faultEndSeconds(fault) > endSeconds) latestByNode.set(fault.node, { entry, fault });
    }
  }
}

/** Each fault strikes one node, host or rack that exists. Of an outside system that is not described, any may. */
export function checkFaultPlaces(spec: Spec, report: Report, isLayoutUnknown: boolean): void {
  const cluster = { ...spec.cluster, nodes: nodesOf(spec) };
  for (const [i, fault] of spec.faults?.entries() ?? []) {
    const [domain, other] = FAILURE_DOMAINS.filter((key) => fault[key] !== undefined);
    const [key, count] = [`faults.${i}.${other ?? domain ?? 'node'}`, domain && domainsOf(cluster, domain)];
    if (domain === undefined) report(key, [], 'missing: a fault needs a node, a host or a rack, counted from 0.');
    else if (other !== undefined) report(key, [], `give a ${domain} or a ${other}, and not both.`);
    else if (isLayoutUnknown) continue;
    else if (count === undefined)
      report(key, [`cluster.${domain}s`], `this needs cluster.${domain}s. Say how many there are.`);
    else if (Number(fault[domain]) >= count) {
      const advice = `${capitalised(domain)}s are counted from 0.`;
      report(
        key,
        [...NODE_KEYS, `cluster.${domain}s`],
        mismatch(`a ${domain} from 0 to ${count - 1}`, fault[domain], advice),
      );
    }
  }
  if (spec.trace && spec.cluster.repair && spec.faults?.some(losesNode))
    report(
      'faults',
      ['trace'],
      'a rebuild needs load for as long as it takes, and a trace ends. Give rates, or set cluster.repair: false.',
    );
}

export function checkFaults(spec: Spec, scenario: Scenario, report: Report): void {
  const { cluster, storage, run } = scenario;
  const entries = spec.faults?.map((fault) => faultsOf(fault, cluster)) ?? [];
  for (const [i, [fault]] of entries.entries()) {
    if (fault.atSeconds >= run.durationSeconds && recoveryOf(scenario) === null) {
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
  checkOverlaps(entries, report);
}
