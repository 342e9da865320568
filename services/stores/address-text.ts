import type { PieceAddress } from './store.ts';

/** One line that differs for any two addresses: JSON escapes line breaks, NUL and lone surrogates. */
export function addressText({ key, slot, version }: PieceAddress): string {
  return JSON.stringify([key, slot, version]);
}

/** Undefined for text that `addressText` did not make. */
export function parseAddress(text: string): PieceAddress | undefined {
  try {
    const [key, slot, version] = JSON.parse(text);
    const isAddress = typeof key === 'string' && Number.isSafeInteger(slot) && Number.isSafeInteger(version);
    return isAddress ? { key, slot, version } : undefined;
  } catch {
    return undefined;
  }
}
