import type { Scenario } from '../../../../core/scenario.ts';
import { workloadsOf } from '../../../../core/scenario-facts.ts';
import { taskMeanSeconds } from '../../../../core/workload/service-times.ts';
import { formatSeconds } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { valueAt } from '../../../base/tree.ts';
import { parseRatePerSecond, parseSeconds, RATE_PER_SECOND, TIME } from '../../../base/units.ts';
import type { LoadedTrace } from '../../traces/load-trace.ts';
import { OPERATION_SECTIONS, type Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';

const GIVEN_BY_TRACE = [
  ...OPERATION_SECTIONS.flatMap((section) => ['rate', 'zipf', 'arrivals'].map((key) => `${section}.${key}`)),
  'reads.range',
  'storage.objects',
];

function checkTraced(spec: Spec, report: Report): void {
  for (const key of GIVEN_BY_TRACE.filter((key) => valueAt(spec, key.split('.')) !== undefined)) {
    const advice = key.endsWith('rate') ? 'Remove it; trace.speed changes the pace.' : 'Remove it.';
    report(key, ['trace'], `not allowed with a trace, which gives the arrivals and their objects. ${advice}`);
  }
}

function checkIsolated(spec: Spec, isOn: (rate?: string | 0) => boolean, report: Report): void {
  const refuse = (key: string, remedy: string): void =>
    report(
      key,
      ['reads.arrivals'],
      `not allowed with isolated arrivals, where each read meets an idle cluster. ${remedy}, or use poisson arrivals.`,
    );
  if (spec.reads?.rate !== undefined) refuse('reads.rate', 'Remove the rate');
  if (spec.writes && isOn(spec.writes.rate)) refuse('writes', 'Remove the writes');
  if (spec.faults?.length) refuse('faults', 'Remove the faults');
}

/** Requests come from rates, from closed loops, from a trace, or one at a time. */
export function checkArrivals(spec: Spec, report: Report): void {
  const isOn = (rate?: string | 0): boolean => rate === undefined || parseRatePerSecond(String(rate)) > 0;
  const sections = OPERATION_SECTIONS.filter((section) => spec[section]);
  if (sections.length === 0) {
    report(
      'reads',
      ['writes'],
      'missing: an experiment needs reads or writes, such as reads: {rate: 20/s, service: {mean: 150ms}}.',
    );
  } else if (spec.trace) checkTraced(spec, report);
  else if (spec.reads?.arrivals === 'isolated') checkIsolated(spec, isOn, report);
  else {
    const isClosed = (section: (typeof sections)[number]): boolean => spec[section]?.arrivals === 'closed';
    for (const section of sections) {
      const [key, because] = [`${section}.rate`, ['trace', `${section}.arrivals`]];
      if (isClosed(section) === (spec[section]?.rate === undefined)) continue;
      if (!isClosed(section)) report(key, because, `missing: expected ${RATE_PER_SECOND.expected}.`);
      else
        report(
          key,
          because,
          'not allowed with closed arrivals, where the replies set the pace. Remove it, or use poisson arrivals.',
        );
    }
    if (!sections.some((section) => isClosed(section) || isOn(spec[section]?.rate))) {
      report(
        `${sections[0]}.rate`,
        ['reads.rate', 'writes.rate'],
        'expected a rate above 0 for reads or writes, got 0: nothing would be sent.',
      );
    }
  }
}

/** The longest time that run.duration can hold, less the millisecond that rounding may add. */
const MAX_SECONDS = parseSeconds(TIME.range[1]) - 0.002;

export function checkTrace(spec: Spec, loaded: LoadedTrace, report: Report): void {
  for (const section of OPERATION_SECTIONS.filter((section) => loaded[section] > 0 && !spec[section])) {
    report(
      section,
      ['trace.file'],
      `missing: the trace holds ${section}, so give their service, such as ${section}: {service: {mean: 10ms}}.`,
    );
  }
  if (loaded.spanSeconds > MAX_SECONDS) {
    const expected = `a replay of at most ${formatSeconds(MAX_SECONDS)}`;
    report('trace.speed', ['trace.file'], mismatch(expected, formatSeconds(loaded.spanSeconds), 'Check trace.unit.'));
  }
  if (spec.run.warmup && parseSeconds(spec.run.warmup) > loaded.spanSeconds) {
    const expected = `less than the trace's length (${formatSeconds(loaded.spanSeconds)} at this speed)`;
    report(
      'run.warmup',
      ['trace.file', 'trace.speed'],
      mismatch(expected, spec.run.warmup, 'Warm-up is the first part of the trace.'),
    );
  }
}

/** The clients of a closed loop would send without end at one instant. */
export function checkLoops(_: Spec, scenario: Scenario, report: Report): void {
  for (const { op, workload } of workloadsOf(scenario)) {
    const { service, clients } = workload;
    if (
      clients !== undefined &&
      service.distribution.kind !== 'none' &&
      taskMeanSeconds(service, scenario.storage) === 0
    )
      report(
        `${op}s.service`,
        [`${op}s.arrivals`, 'storage.objectSize'],
        'a task takes no time, so a closed loop would have no pace. Add a setup time.',
      );
  }
}
