import { formatSeconds } from '../../format.ts';
import type { LoadedTrace } from '../data-files.ts';
import type { Spec } from '../schema/experiment.ts';
import { parseSeconds } from '../units.ts';
import { mismatch } from '../wording.ts';
import { OPERATION_SECTIONS, type Report } from './rule.ts';

export function checkTrace(spec: Spec, loaded: LoadedTrace, report: Report): void {
  for (const section of OPERATION_SECTIONS.filter((section) => loaded[section] > 0 && !spec[section])) {
    report(
      section,
      ['trace.file'],
      `missing: the trace holds ${section}, so give their service, such as ${section}: {service: {mean: 10ms}}.`,
    );
  }
  const lastSeconds = loaded.trace.dueSeconds.at(-1) ?? 0;
  if (spec.run.warmup && parseSeconds(spec.run.warmup) > lastSeconds) {
    const expected = `less than the trace's length (${formatSeconds(lastSeconds)} at this speed)`;
    report(
      'run.warmup',
      ['trace.file', 'trace.speed'],
      mismatch(expected, spec.run.warmup, 'Warm-up is the first part of the trace.'),
    );
  }
}
