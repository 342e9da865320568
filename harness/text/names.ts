/** A longer text is prose, not the name of a column. */
const MAX_NAME_CHARACTERS = 120;

/** `latency_ms`, `latencyMs` and `# Latency (ms)` all give latency and ms. */
export function wordsOf(name: string): string[] {
  if (name.length > MAX_NAME_CHARACTERS) return [];
  const spaced = name.normalize('NFKC').replace(/(\p{Ll}{2})(\p{Lu})/gu, '$1 $2');
  // An apostrophe or an undecodable µ stays in its word, or the s after it would pass for seconds.
  return spaced.toLowerCase().match(/[\p{L}\p{N}'’?\uFFFD]+/gu) ?? [];
}

/** The position of the first of `names` (in lower case, with spaces) that heads a column, or −1. */
export function columnNamed(header: string[], ...names: string[]): number {
  const spelled = header.map((name) => wordsOf(name).join(' '));
  return names.map((name) => spelled.indexOf(name)).find((column) => column >= 0) ?? -1;
}
