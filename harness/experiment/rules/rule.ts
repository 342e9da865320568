import type { Finding } from '../problems.ts';

/** Reports that `key` is wrong, given the keys in `because`. */
export type Report = (key: string, because: string[], message: string) => void;

export function reportInto(findings: Finding[]): Report {
  return (key, because, message) => {
    findings.push({ key, because, message });
  };
}

export const OPERATION_SECTIONS = ['reads', 'writes'] as const;
