import { InputError } from '../../core/errors.ts';
import { countOf } from '../format.ts';

const QUOTED_CHARACTERS = 60;

export function errorAt(path: string, line: number, problem: string): InputError {
  return new InputError(`${path}, line ${line}: ${problem}`);
}

/** Text from a user's file, made short and safe for a terminal. */
export function quote(text: string): string {
  const shown = text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text;
  return `"${shown.replaceAll('\t', ' ').replace(/\p{Cc}/gu, '\uFFFD')}"`;
}

/** Counts the rows that were left out, by kind. Kinds come from a fixed list, never from the file. */
export class Omissions {
  private readonly counts = new Map<string, number>();

  add(kind: string, count = 1): void {
    this.counts.set(kind, (this.counts.get(kind) ?? 0) + count);
  }

  /** One sentence, or none. */
  notes(): string[] {
    const parts = [...this.counts].map(([kind, count]) => countOf(count, kind));
    return parts.length > 0 ? [`Left out: ${parts.join(', ')}.`] : [];
  }
}
