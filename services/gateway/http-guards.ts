import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../../core/limits.ts';
import { isLoopback, isTokenAccepted } from '../access.ts';

/** A refusal with its HTTP status. */
export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

export function checkAccess({ headers }: IncomingMessage, token: string | undefined): void {
  if (!isTokenAccepted(token, /^Bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1])) {
    throw new HttpError(401, 'Send the shared token as "Authorization: Bearer TOKEN".');
  }
  // Without this, a web page could reach a loopback server by pointing its own name at 127.0.0.1.
  const host = (headers.host ?? 'localhost').replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  if (!token && !isLoopback(host))
    throw new HttpError(403, 'Without a token, only localhost and loopback addresses are served.');
}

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

  /** The body's bytes count against the budget until `use` is done. */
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
      return await use(Buffer.concat(chunks.splice(0), bytes));
    } finally {
      this.heldBytes -= bytes;
    }
  }
}
