// Node's own HTTP client takes fresh memory for every byte twice over. At megabytes an object, the page faults and garbage
// collections that follow took longer than the transfer, and would be measured as the server's latency.
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely, createSecureContext, type SecureContext } from 'node:tls';
import { STEP_BYTES } from '../../core/steps.ts';
import { clockSeconds, ringDueAlarms } from '../clock.ts';
import type { S3Access } from './access.ts';
import type { Body } from './body.ts';
import type { ReplyReader } from './reply-reader.ts';

/** Shared by all connections, since each read is dealt with before the next. */
const LANDING = Buffer.allocUnsafeSlow(STEP_BYTES);
const IDLE_SECONDS = 300;
/** An idle connection is dropped this long before the time that the server announces, so that no request meets its end. */
const IDLE_MARGIN_SECONDS = 1;
const TCP_PROBE_MS = 1000;

interface Connection {
  socket: Socket;
  /** Of the request that is out. */
  turn: { reader: ReplyReader; onEnd(error: Error | null): void } | null;
  /** Whether some of a body has yet to be handed to the socket. */
  hasBodyLeft: boolean;
  idleUntilSeconds: number;
}

export interface Outgoing {
  body?: Body;
  /** Asked between a body's blocks. False breaks it off, so that the server throws it away. */
  isWanted?(): boolean;
}

export const noAnswer = (): Error => Object.assign(new Error('no answer in time'), { code: 'ETIMEDOUT' });
const isSending = ({ socket, hasBodyLeft }: Connection): boolean => hasBodyLeft || socket.writableLength > 0;

const reset = (): Error => Object.assign(new Error('the server closed the connection'), { code: 'ECONNRESET' });

/** Keep-alive connections to one endpoint, each with one request at a time. A request that finds none free opens another. */
export class Connections {
  opened = 0;
  /** The quickest TCP handshake so far, which is one round trip. */
  roundTripSeconds = Number.POSITIVE_INFINITY;
  private readonly all = new Set<Connection>();
  /** Taking them in turn keeps them all in use, so that the server closes none as idle. */
  private readonly idle = new Set<Connection>();
  private readonly host: string;
  private readonly port: number;
  /** Made once, since reading the certificates for each connection takes milliseconds. */
  private readonly secureContext: SecureContext | undefined;
  private session: Buffer | undefined;

  constructor({ endpoint, authorities }: Pick<S3Access, 'endpoint' | 'authorities'>) {
    const isSecure = endpoint.protocol === 'https:';
    this.host = endpoint.hostname.replace(/^\[|\]$/g, '');
    this.port = Number(endpoint.port || (isSecure ? 443 : 80));
    this.secureContext = isSecure ? createSecureContext({ ca: authorities }) : undefined;
  }

  /** `onEnd` is called once, and never before this returns. Gives the function that hangs up, with its reason. */
  send(
    head: Buffer,
    { body, isWanted }: Outgoing,
    reader: ReplyReader,
    onEnd: (error: Error | null) => void,
  ): (reason: Error) => void {
    const connection = this.takeIdle() ?? this.open();
    const { socket } = connection;
    const turn = { reader, onEnd };
    connection.turn = turn;
    socket.ref().cork();
    socket.write(head);
    if (body?.bytes) this.sendFrom(0, body, connection, isWanted);
    socket.uncork();
    return (reason) => {
      if (connection.turn === turn) socket.destroy(reason);
    };
  }

  /** Ends every connection, and with it every request that is out. */
  close(): void {
    for (const { socket } of this.all) socket.destroy();
  }

  /** One block at a time, since TLS keeps a copy of all that it is given until that has gone. */
  private sendFrom(offset: number, body: Body, connection: Connection, isWanted: Outgoing['isWanted']): void {
    const { socket } = connection;
    const block = body.from(offset);
    const sendNext = (error?: Error | null): void => {
      if (error || socket.destroyed) return;
      if (isWanted?.() === false) socket.destroy(noAnswer());
      else this.sendFrom(offset + block.length, body, connection, isWanted);
    };
    connection.hasBodyLeft = offset + block.length < body.bytes;
    // Through the event loop, or a quick reader would keep this thread from all else until the body's end.
    socket.write(block, connection.hasBodyLeft ? (error): unknown => setImmediate(sendNext, error) : undefined);
  }

  private takeIdle(): Connection | undefined {
    for (const connection of this.idle) {
      const { socket, idleUntilSeconds } = connection;
      const isUsable = socket.writable && clockSeconds() < idleUntilSeconds;
      // A server may accept an upload before it has all of it, and the next request must not wait behind the rest.
      if (isUsable && isSending(connection)) continue;
      this.idle.delete(connection);
      if (isUsable) return connection;
      socket.destroy();
    }
    return undefined;
  }

  private open(): Connection {
    const { host, port, secureContext, session } = this;
    const onread = { buffer: LANDING, callback: (bytes: number) => this.take(connection, bytes) };
    const options = { host, port, onread };
    const socket =
      secureContext === undefined
        ? connect(options)
        : connectSecurely({ ...options, secureContext, session, servername: isIP(host) ? undefined : host });
    const connection: Connection = { socket, turn: null, hasBodyLeft: false, idleUntilSeconds: 0 };
    this.all.add(connection);
    this.opened++;
    let startSeconds = clockSeconds();
    socket.once('lookup', () => {
      startSeconds = clockSeconds();
    });
    socket.once('connect', () => {
      this.roundTripSeconds = Math.min(this.roundTripSeconds, clockSeconds() - startSeconds);
      socket.setNoDelay(true).setKeepAlive(true, TCP_PROBE_MS);
    });
    socket.on('session', (latest: Buffer) => {
      this.session = latest;
    });
    socket.on('end', () => {
      connection.turn?.reader.end();
      this.drop(connection, connection.turn?.reader.isWhole ? null : reset());
    });
    socket.on('error', (error) => {
      // A resumed session skips the check of the certificate, so none outlives a failure.
      this.session = undefined;
      this.drop(connection, error);
    });
    socket.on('close', () => this.drop(connection, reset()));
    return connection;
  }

  private take(connection: Connection, bytes: number): boolean {
    const { socket, turn } = connection;
    const error = turn === null ? reset() : turn.reader.push(LANDING, bytes);
    if (error !== null) this.drop(connection, error);
    else if (turn?.reader.isWhole) {
      const { status, keepsAlive, headers } = turn.reader;
      const announcedSeconds = Number(/timeout=(\d+)/.exec(headers['keep-alive'] ?? '')?.[1] ?? IDLE_SECONDS);
      connection.idleUntilSeconds = clockSeconds() + Math.min(IDLE_SECONDS, announcedSeconds) - IDLE_MARGIN_SECONDS;
      // A server may refuse a request before it has all of it.
      if (!keepsAlive || (status >= 300 && isSending(connection))) this.drop(connection, null);
      else {
        connection.turn = null;
        this.idle.add(connection);
        socket.unref();
        turn.onEnd(null);
      }
    }
    ringDueAlarms();
    return true;
  }

  private drop(connection: Connection, error: Error | null): void {
    const { socket, turn } = connection;
    connection.turn = null;
    this.all.delete(connection);
    this.idle.delete(connection);
    socket.destroy();
    turn?.onEnd(error);
  }
}
