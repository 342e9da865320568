import { validateHeaderValue } from 'node:http';
import aws4 from 'aws4';
import { clockSeconds } from '../clock.ts';
import type { S3Access } from './access.ts';
import { Connections, noAnswer, type Outgoing } from './connections.ts';
import { ReplyReader } from './reply-reader.ts';

export interface S3Request extends Outgoing {
  method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  /** Empty for the bucket itself. */
  key: string;
  query?: Record<string, string>;
  /** The first and the last byte to read, as in `0-1023`. */
  range?: string;
  /** Hangs up. */
  signal?: AbortSignal;
  /** The length that a successful reply should have. */
  expectedBytes?: number;
  /** Takes the body of a success as it comes, in place of `chunks`. The bytes last only for the call. */
  onBytes?(bytes: Buffer): void;
}

export interface S3Reply {
  /** 0 where none came. */
  status: number;
  headers: ReplyReader['headers'];
  chunks: Buffer[];
  bytes: number;
  /** Why the reply is not whole. */
  error: NodeJS.ErrnoException | null;
  /** When the first byte of its body came, and when its last, by `clockSeconds`. Without a body they are the same. */
  firstByteSeconds: number;
  endedSeconds: number;
}

export const isSuccess = ({ status, error }: S3Reply): boolean => error === null && status >= 200 && status < 300;

/** Adds a Signature Version 4 to the headers, and gives the path in the spelling that was signed. */
export function signed(
  { region, credentials }: Pick<S3Access, 'region' | 'credentials'>,
  request: Pick<aws4.Request, 'host' | 'method' | 'path' | 'headers'>,
): aws4.Request {
  return aws4.sign({ ...request, service: 's3', region }, credentials);
}

/** Stands for the reply to a request that was given up before it was sent. */
export function hungUp(): S3Reply {
  const endedSeconds = clockSeconds();
  return {
    status: 0,
    headers: {},
    chunks: [],
    bytes: 0,
    error: noAnswer(),
    firstByteSeconds: endedSeconds,
    endedSeconds,
  };
}

/** As a signature spells it, since some servers check that against the very path that they got. */
export function escapedKey(key: string): string {
  return encodeURIComponent(key)
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%2F', '/');
}

/** One bucket over HTTP/1.1. It never retries or follows a redirect, and no request waits for another's connection. */
export class S3Client {
  private readonly connections: Connections;
  private readonly heads = new Map<string, Buffer>();
  private signedSecond = 0;

  constructor(
    readonly access: S3Access,
    private readonly rights: 'read' | 'read-write' = 'read-write',
  ) {
    this.connections = new Connections(access);
  }

  get connectionsOpened(): number {
    return this.connections.opened;
  }

  get roundTripSeconds(): number {
    return this.connections.roundTripSeconds;
  }

  /** `onReply` is called once, and never before this returns. Gives the function that hangs up. */
  send(request: S3Request, onReply: (reply: S3Reply) => void): () => void {
    const reader = new ReplyReader(request.method === 'HEAD', request.expectedBytes ?? 0, request.onBytes);
    const hangUp = (): void => hangUpFor(noAnswer());
    const hangUpFor = this.connections.send(this.headOf(request), request, reader, (error) => {
      const endedSeconds = clockSeconds();
      request.signal?.removeEventListener('abort', hangUp);
      const { status, headers, chunks, bytes } = reader;
      onReply({
        status,
        headers,
        chunks,
        bytes,
        error,
        firstByteSeconds: reader.firstByteSeconds ?? endedSeconds,
        endedSeconds,
      });
    });
    if (request.signal?.aborted) hangUp();
    else request.signal?.addEventListener('abort', hangUp);
    return hangUp;
  }

  /** For requests that are not timed. */
  call(request: S3Request, patienceSeconds: number): Promise<S3Reply> {
    return new Promise((resolve) => {
      const hangUp = this.send(request, (reply) => {
        clearTimeout(timer);
        resolve(reply);
      });
      const timer = setTimeout(hangUp, 1000 * patienceSeconds);
    });
  }

  /** Ends every connection, and with it every request that is out. Later requests open new ones. */
  hangUp(): void {
    this.connections.close();
  }

  /** A signature holds the time only to the second, so within one the same request need not be signed again. */
  private headOf({ method, key, query, body, range }: S3Request): Buffer {
    const { endpoint, bucket } = this.access;
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.signedSecond) this.heads.clear();
    this.signedSecond = second;
    const search = query ? `?${new URLSearchParams(query)}` : '';
    const id = `${method} ${range} ${body?.bytes} ${search} ${key}`;
    const known = this.heads.get(id);
    if (known !== undefined) return known;
    if (this.rights === 'read' && method !== 'GET' && method !== 'HEAD')
      throw new TypeError(`A client that only reads was to send a ${method}.`);
    const path = `/${bucket}${key && `/${escapedKey(key)}`}${search}`;
    // Hashing a body would be counted in its latency. Reads check the bytes instead.
    const headers: Record<string, string | number> = { 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' };
    if (body !== undefined) headers['Content-Length'] = body.bytes;
    if (range !== undefined) headers.Range = `bytes=${range}`;
    const signature = signed(this.access, { host: endpoint.host, method, path, headers });
    const lines = Object.entries({ ...signature.headers, Connection: 'keep-alive' }).map(([name, value]) => {
      validateHeaderValue(name, `${value}`);
      return `${name}: ${value}\r\n`;
    });
    const head = Buffer.from(`${method} ${signature.path} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
    this.heads.set(id, head);
    return head;
  }
}
