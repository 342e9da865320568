import { hashText } from '../../core/random.ts';

const MOST_CHARACTERS = 120;

/** A user's text as a label value. Long text is cut, and gets a hash so that two settings stay two series. */
export function labelText(text: string): string {
  const characters = [...text];
  if (characters.length <= MOST_CHARACTERS) return text;
  return `${characters.slice(0, MOST_CHARACTERS).join('')}… #${hashText(text).toString(16)}`;
}
