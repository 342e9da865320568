import { InputError } from '../../../core/errors.ts';
import { excerpt } from '../../base/text.ts';
import type { Path } from '../../base/tree.ts';

/** Where a value was typed. */
export interface Origin {
  /** What a relative path in it counts from. */
  folder: string;
  isFlag: boolean;
  /** `coded.yaml:12` or `--set storage.k=4`, for the value at this path below it. */
  placeOf(path: Path): string;
}

export function originBelow(origin: Origin, prefix: Path): Origin {
  return { ...origin, placeOf: (path) => origin.placeOf([...prefix, ...path]) };
}

/** Something wrong with the value of a key, before it is traced to where that was typed. */
export interface KeyFlaw {
  key: string;
  message: string;
  /** Other keys whose values make it wrong. */
  because?: string[];
}

export interface Problem {
  place: string;
  key?: string;
  message: string;
}

const MAX_PROBLEMS_SHOWN = 20;

function lineNumberOf({ place }: Problem): number {
  return Number(/:(\d+)$/.exec(place)?.[1] ?? 0);
}

export function refusal(problems: Problem[]): InputError {
  const lineOf = ({ place, key, message }: Problem): string =>
    [place, key && excerpt(key), message].filter(Boolean).join(': ');
  const inOrder = problems.toSorted((a, b) => lineNumberOf(a) - lineNumberOf(b));
  const lines = [...new Set(inOrder.map(lineOf))];
  if (lines.length === 1) return new InputError(lines[0]);
  const hidden = lines.length - MAX_PROBLEMS_SHOWN;
  const shown = [...lines.slice(0, MAX_PROBLEMS_SHOWN), ...(hidden > 0 ? [`and ${hidden} more`] : [])];
  return new InputError([`${lines.length} problems in the experiment:`, ...shown].join('\n  '));
}

/** Reports that `key` is wrong, given the keys in `because`. */
export type Report = (key: string, because: string[], message: string) => void;

export function reportInto(flaws: KeyFlaw[]): Report {
  return (key, because, message) => {
    flaws.push({ key, because, message });
  };
}

export const OPERATION_SECTIONS = ['reads', 'writes'] as const;

/** Where an experiment can give a distribution. */
export const LAW_SECTIONS = OPERATION_SECTIONS.flatMap((section) => [`${section}.service`, `${section}.service.setup`]);

/** The keys that name a file. */
export const FILE_KEYS = [
  ...[...LAW_SECTIONS, 'trace'].map((section) => `${section}.file`),
  'storage.placementMap',
  'cluster.recovery.targetMap',
];
