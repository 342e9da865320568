import { lawOf, meanOf } from '../../../core/laws/laws.ts';
import { OPERATIONS, type Operation } from '../../../core/scenario.ts';
import { formatBytes, formatCount, formatOptionalSeconds, formatSeconds, formatShare } from '../../base/format.ts';
import { aligned } from '../../base/text.ts';
import { formatGap } from '../../result/model-gap.ts';
import { classWords } from '../../studies/calibrate/checked-sizes.ts';
import type { OutsideCalibration } from '../../studies/calibrate/outside/calibrate-outside.ts';
import type { Times } from '../../studies/calibrate/outside/fit-times.ts';
import { FURTHER_TAIL_ADVICE, factorWords } from './model-error.ts';

function deviceWords(op: Operation, { service }: Times, objectBytes: number | undefined): string {
  const law = lawOf(service);
  const setupSeconds = service.setupLaw ? meanOf(service.setupLaw) : service.setupSeconds;
  const setup = setupSeconds > 0 ? `, and ${formatSeconds(setupSeconds)} of setup for each piece` : '';
  const what = objectBytes === undefined ? 'a whole object' : `each ${formatBytes(objectBytes)} of an object`;
  return `A device ${op}s ${what} in ${formatSeconds(meanOf(law))} on average (${law.kind})${setup}.`;
}

export function describeOutsideCalibration({ times, runs, objectBytes, error }: OutsideCalibration): string[] {
  const header = ['bucket', 'op', 'run', 'requests', 'load', 'measured', 'model', 'model is off by'];
  const rows = runs.map(({ bucket, op, size, isFitted, requests, load, mean }) => [
    ...[
      bucket,
      size ? `${op} ${classWords(size)}` : op,
      isFitted ? 'fitted' : 'predicted',
      formatCount(requests),
      formatShare(load),
    ],
    ...[formatSeconds(mean.model / mean.ratio), formatSeconds(mean.model), formatGap(mean)],
  ]);
  return [
    ...OPERATIONS.flatMap((op) => (times[op] ? deviceWords(op, times[op], objectBytes) : [])),
    `The gateway and the network add ${formatOptionalSeconds((times.read ?? times.write)?.frontSeconds)} to a request.`,
    ...(times.write?.commitSeconds
      ? [`A write takes ${formatSeconds(times.write.commitSeconds)} more to commit.`]
      : []),
    '',
    ...aligned([header, ...rows], (column) => column < 3),
    '',
    `Up to half load, expect the system to differ from the model by ${factorWords([error])}.`,
    FURTHER_TAIL_ADVICE,
    ...(error.doubt === null ? [] : [`It will name no winner: ${error.doubt}.`]),
  ];
}
