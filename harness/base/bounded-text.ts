import { createReadStream } from 'node:fs';
import { decodeText } from './decode.ts';

/** Null for a file of over `maxBytes`. Stops one byte past the limit, because a pipe does not tell its size. */
export async function readTextUpTo(path: string, maxBytes: number): Promise<string | null> {
  const chunks: Buffer[] = [];
  for await (const chunk of createReadStream(path, { end: maxBytes })) chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  return bytes.length > maxBytes ? null : decodeText(bytes);
}
