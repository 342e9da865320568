import { validateHeaderValue } from 'node:http';
import aws4 from 'aws4';
import { clockSeconds } from '../clock.ts';
import type { S3Access } from './access.ts';
import { Connections } from './connections.ts';
import { ReplyReader } from './reply-reader.ts';

export interface S3Request {
  method: 'GET' | 'HEAD' | 'PUT' | 'DELETE';
  /** Empty for the bucket itself. */
  key: string;
  query?: Record<string, string>;
  body?: Buffer;
  /** The length that a successful reply should have. */
  expectedBytes?: number;
}

export interface S3Reply {
  /** 0 where none came. */
  status: number;
  headers: ReplyReader['headers'];
  /** Borrowed. */
  chunks: Buffer[];
  bytes: number;
  /** Why the reply is not whole. */
  error: NodeJS.ErrnoException | null;
  /** When its last byte came, by `clockSeconds`. */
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

/** Waits for the reply to what `send` sends, and hangs up once patience runs out. */
export function replyWithin(
  seconds: number,
  send: (onReply: (reply: S3Reply) => void) => () => void,
): Promise<S3Reply> {
  return new Promise((resolve) => {
    const hangUp = send((reply) => {
      clearTimeout(timer);
      resolve(reply);
    });
    const timer = setTimeout(hangUp, 1000 * seconds);
  });
}

/** One bucket over HTTP/1.1. It never retries or follows a redirect, and no request waits for another's connection. */
export class S3Client {
  private readonly connections: Connections;
  private readonly heads = new Map<string, Buffer>();
  private signedSecond = 0;

  constructor(readonly access: S3Access) {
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
    const reader = new ReplyReader(request.method === 'HEAD', request.expectedBytes ?? 0);
    const hangUp = this.connections.send(this.headOf(request), request.body, reader, (error) => {
      const endedSeconds = clockSeconds();
      const { status, headers, chunks, bytes } = reader;
      onReply({ status, headers, chunks, bytes, error, endedSeconds });
    });
    return () => hangUp(Object.assign(new Error('no answer in time'), { code: 'ETIMEDOUT' }));
  }

  /** For requests that are not timed. */
  call(request: S3Request, patienceSeconds: number): Promise<S3Reply> {
    return replyWithin(patienceSeconds, (onReply) => this.send(request, onReply));
  }

  /** Ends every connection, and with it every request that is out. Later requests open new ones. */
  hangUp(): void {
    this.connections.close();
  }

  /** A signature holds the time only to the second, so within one the same request need not be signed again. */
  private headOf({ method, key, query, body }: S3Request): Buffer {
    const { endpoint, bucket } = this.access;
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.signedSecond) this.heads.clear();
    this.signedSecond = second;
    const path = `/${bucket}${key && `/${key}`}${query ? `?${new URLSearchParams(query)}` : ''}`;
    const id = `${method} ${path} ${body?.length}`;
    const known = this.heads.get(id);
    if (known !== undefined) return known;
    // Hashing a body would be counted in its latency. Reads check the bytes instead.
    const headers: Record<string, string | number> = { 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' };
    if (body !== undefined) headers['Content-Length'] = body.length;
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
