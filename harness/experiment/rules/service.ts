import type { ServiceSpec, Spec } from '../schema/experiment.ts';
import { parseSeconds } from '../units.ts';
import { mismatch } from '../wording.ts';
import { OPERATION_SECTIONS, type Report } from './rule.ts';

/** Below this the variance of a Weibull law, Γ(1 + 2 / shape), is beyond any simulation and soon beyond a double. */
const MIN_WEIBULL_SHAPE = 0.05;

function checkParameters(key: string, { distribution, mean, shift, shape }: ServiceSpec, report: Report): void {
  const because = [`${key}.distribution`];
  if (distribution === 'shifted-exponential' && mean && shift && parseSeconds(shift) > parseSeconds(mean)) {
    report(
      `${key}.shift`,
      [...because, `${key}.mean`],
      mismatch(`at most the mean (${mean})`, shift, 'The mean includes the shift.'),
    );
  }
  if (distribution === 'pareto' && shape !== undefined && shape <= 1) {
    report(
      `${key}.shape`,
      because,
      mismatch('a number above 1', shape, 'At 1 or less a Pareto distribution has no mean.'),
    );
  }
  if (distribution === 'weibull' && shape !== undefined && shape < MIN_WEIBULL_SHAPE) {
    report(
      `${key}.shape`,
      because,
      mismatch(`at least ${MIN_WEIBULL_SHAPE}`, shape, 'No run could sample so heavy a tail.'),
    );
  }
}

/** With distribution none the real store sets the pace, so nothing that needs a drawn time can work. */
function checkRealService(spec: Spec, key: string, service: ServiceSpec, report: Report): void {
  const needsDrawnTime: [key: string, isUsed: boolean][] = [
    [`${key}.setup`, parseSeconds(String(service.setup)) > 0],
    [`${key}.correlation`, service.correlation > 0],
    ['cluster.speeds', spec.cluster.speeds?.some((speed) => speed !== 1) ?? false],
    ['cluster.preempt', spec.cluster.preempt],
    ['reads.load', spec.reads?.policy === 'least-loaded' && spec.reads.load === 'work-left'],
    ['trace.sizes', spec.trace?.sizes === 'scale'],
  ];
  for (const [other] of needsDrawnTime.filter(([, isUsed]) => isUsed)) {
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
  }
  const [read, write] = OPERATION_SECTIONS.map((section) => spec[section]?.service.distribution);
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
