import { factsOf, keyOfParameter, LAWS, type Law } from '../../../../core/laws/laws.ts';
import { READ_POLICIES } from '../../../../core/policies/read-policies.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { parseSeconds } from '../../../base/units.ts';
import { OPERATION_SECTIONS, type Report } from '../problems.ts';
import type { LawSpec, ServiceSpec, Spec } from '../schema/experiment.ts';
import { distributionOf } from '../to-scenario.ts';

function checkParameters(section: string, service: ServiceSpec | LawSpec, report: Report): void {
  const law = distributionOf(service) as Law;
  const flaw = factsOf(law).flaw(law);
  if (!flaw) return;
  const keys = ['distribution', ...Object.keys(LAWS[law.kind].parameters).map(keyOfParameter)];
  const because = keys.filter((key) => key !== flaw.key).map((key) => `${section}.${key}`);
  report(`${section}.${flaw.key}`, because, mismatch(flaw.expected, Reflect.get(service, flaw.key), flaw.advice));
}

/** With distribution none the real store sets the pace, so nothing that needs a drawn time can work. */
function checkRealService(spec: Spec, key: string, service: ServiceSpec, report: Report): void {
  const needsDrawnTime: [key: string, isUsed: boolean][] = [
    [`${key}.setup`, typeof service.setup === 'object' || parseSeconds(String(service.setup)) > 0],
    [`${key}.bandwidth`, (service.bandwidth ?? 'unlimited') !== 'unlimited'],
    ['storage.stripeUnit', spec.storage.stripeUnit !== undefined],
    [`${key}.correlation`, service.correlation > 0],
    ['cluster.speeds', spec.cluster.speeds?.some((speed) => speed !== 1) ?? false],
    ['cluster.sharedConcurrency', spec.cluster.sharedConcurrency !== undefined],
    ['cluster.preempt', spec.cluster.preempt],
    ['reads.load', spec.reads?.load === 'work-left' && 'load' in READ_POLICIES[spec.reads.policy].keys],
  ];
  // The other keys can describe an outside system whose times are yet to be calibrated.
  const isRefused = (other: string): boolean => spec.s3 === undefined || other.startsWith(key);
  for (const [other] of needsDrawnTime.filter(([other, isUsed]) => isUsed && isRefused(other))) {
    report(
      other,
      [`${key}.distribution`],
      'this needs an emulated service time, but the distribution is none. Remove it, or give a distribution.',
    );
  }
}

export function checkService(spec: Spec, report: Report): void {
  for (const section of OPERATION_SECTIONS) {
    const service = spec[section]?.service;
    if (service?.distribution === 'none') checkRealService(spec, `${section}.service`, service, report);
    else if (service) checkParameters(`${section}.service`, service, report);
    if (typeof service?.setup === 'object') checkParameters(`${section}.service.setup`, service.setup, report);
  }
  const [read, write] = OPERATION_SECTIONS.map(
    (section) => spec[section] && (spec[section].service.distribution ?? 'a bandwidth'),
  );
  if (read && write && (read === 'none') !== (write === 'none')) {
    const message = `reads use ${read} and writes use ${write}, but service times are all real or all emulated. Use none for both, or for neither.`;
    report('writes.service.distribution', ['reads.service.distribution'], message);
  }
  if (spec.cluster.preempt && spec.cluster.priority === 'none') {
    report(
      'cluster.preempt',
      ['cluster.priority'],
      'with no priority, no task can preempt another. Set cluster.priority to read or write, or remove this.',
    );
  }
}
