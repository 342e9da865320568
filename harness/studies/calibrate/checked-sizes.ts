// The mean of a mix is mostly that of its large objects, and results give each size its own figures. So each is checked.
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { type SizeClass, sizeClassesOf, sizesOf } from '../../../core/sizes.ts';
import { formatBytes } from '../../base/format.ts';
import { listOf } from '../../base/text.ts';

/** With fewer requests, a miss would tell of luck and not of the model. */
export const LEAST_CHECKED_REQUESTS = 20;

export function hasSeveralSizes({ storage, reads }: Scenario): boolean {
  return storage.sizes !== undefined || reads?.range !== undefined;
}

/** The classes that this operation's requests can be of, each with its place in `sizeClassesOf`. None for one plain size. */
export function classesSentBy(scenario: Scenario, op: Operation): (SizeClass & { size: number })[] {
  if (!hasSeveralSizes(scenario)) return [];
  const range = op === 'read' ? scenario.reads?.range : undefined;
  const isRanged = (bytes: number): boolean => range !== undefined && bytes > range.bytes;
  return sizeClassesOf(scenario)
    .map((each, size) => ({ ...each, size }))
    .filter(({ bytes, isRange }) =>
      isRange
        ? sizesOf(scenario.storage).some((each) => isRanged(each.bytes))
        : !(isRanged(bytes) && range?.share === 1),
    );
}

export function classWords({ bytes, isRange }: SizeClass): string {
  return `${formatBytes(bytes)}${isRange ? ' range' : ''}`;
}

/** One kind and size of request in one fresh run. */
export interface SizeCount extends SizeClass {
  op: Operation;
  requests: number;
}

export function uncheckedWarnings(counts: SizeCount[]): string[] {
  const nameOf = (count: SizeCount): string => `${classWords(count)} ${count.op}s`;
  const checked = new Set(counts.filter(({ requests }) => requests >= LEAST_CHECKED_REQUESTS).map(nameOf));
  const names = [...new Set(counts.map(nameOf))].filter((name) => !checked.has(name));
  if (names.length === 0) return [];
  return [
    `The error does not cover ${listOf(names, 4)}, since no fresh run had ${LEAST_CHECKED_REQUESTS} of them. Raise run.duration.`,
  ];
}
