import { lawOf, meanOf } from '../../../../core/laws/laws.ts';
import { OPERATIONS } from '../../../../core/scenario.ts';
import { serviceBlockOf } from '../../fit/service-block.ts';
import { calibrationSectionOf } from '../write-experiment.ts';
import type { OutsideCalibration } from './calibrate-outside.ts';
import type { Times } from './fit-times.ts';

const timeText = (seconds: number): string => `${Math.round(1e6 * seconds) / 1000}ms`;

/** Where nothing queues, a fit can leave no time at all for the device, and an experiment takes no mean of 0. */
const LEAST_LAW = { kind: 'constant', meanSeconds: 1e-6 } as const;

function serviceKeysOf({ service }: Times): Record<string, unknown> {
  const law = meanOf(lawOf(service)) < LEAST_LAW.meanSeconds ? LEAST_LAW : lawOf(service);
  const setup = service.setupLaw && { setup: serviceBlockOf(service.setupLaw) };
  return { ...serviceBlockOf(law, service.setupSeconds), ...setup };
}

/** As overrides, which also take these keys out of a sweep. What was not sent was not measured, and is dropped. */
export function calibratedKeysOf({ times, error }: Pick<OutsideCalibration, 'times' | 'error'>): string[] {
  const { frontSeconds } = (times.read ?? times.write) as Times;
  return [
    ...OPERATIONS.map((op) =>
      times[op] ? `${op}s.service=${JSON.stringify(serviceKeysOf(times[op]))}` : `${op}s=null`,
    ),
    ...(times.write ? [`writes.commitDelay=${timeText(times.write.commitSeconds)}`] : []),
    `cluster.networkDelay=${timeText(frontSeconds / 2)}`,
    `calibration=${JSON.stringify(calibrationSectionOf(error))}`,
  ];
}
