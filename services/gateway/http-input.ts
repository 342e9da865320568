import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../../core/limits.ts';
import { HttpError } from '../access.ts';
import { borrow, giveBack } from '../buffer-pool.ts';

/** From the raw URL, so that slashes and dots in a key mean nothing special. */
export function keyOf(url: string): string {
  let key: string;
  try {
    key = decodeURIComponent(/^(?:\w+:\/\/[^/]*)?\/[^/]*\/([^?]*)/.exec(url)?.[1] ?? '');
  } catch {
    throw new HttpError(400, 'A key must be percent-encoded UTF-8.');
  }
  const bytes = Buffer.byteLength(key);
  if (bytes < 1 || bytes > LIMITS.keyBytes)
    throw new HttpError(400, `A key has 1 to ${LIMITS.keyBytes} bytes, not ${bytes}.`);
  return key;
}

/** Reads request bodies under one budget for them all. */
export class Uploads {
  private heldBytes = 0;

  /** The body lasts, and counts against the budget, until `use` is done. */
  async receive<T>(request: IncomingMessage, use: (body: Buffer) => Promise<T>): Promise<T> {
    const tooLarge = (): HttpError => new HttpError(413, `An object has at most ${LIMITS.objectBytes} bytes.`);
    if (Number(request.headers['content-length'] ?? 0) > LIMITS.objectBytes) throw tooLarge();
    const chunks: Buffer[] = [];
    let bytes = 0;
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false })) {
        chunks.push(chunk);
        bytes += chunk.length;
        this.heldBytes += chunk.length;
        if (bytes > LIMITS.objectBytes) throw tooLarge();
        if (this.heldBytes > LIMITS.uploadBytes) throw new HttpError(503, 'Too many bytes are being uploaded at once.');
      }
      const body = borrow(bytes);
      chunks.splice(0).reduce((offset, chunk) => offset + chunk.copy(body, offset), 0);
      return await use(body).finally(() => giveBack(body));
    } finally {
      this.heldBytes -= bytes;
    }
  }
}
