import { HTTPParser } from 'http-parser-js';
import { clockSeconds } from '../clock.ts';

/** Room for an error document or a page of a listing, and a stop to a body without end. */
const SPARE_BYTES = 2 ** 22;
/** Chunks of one byte take six. */
const MOST_FRAMING = 8;
const SKIP_BODY = 1;

const malformed = (): Error => new Error('a reply that is not HTTP');
const tooLong = (): Error => new Error('a reply that is far too long');

/** Reads one HTTP/1.1 reply. With `onBytes`, the body of a success goes there as it comes, and is not kept. */
export class ReplyReader {
  /** 0 until the headers have come. */
  status = 0;
  /** By lower-case name. */
  readonly headers: Record<string, string | undefined> = Object.create(null);
  readonly chunks: Buffer[] = [];
  bytes = 0;
  /** When the body began, by `clockSeconds`. */
  firstByteSeconds: number | null = null;
  isWhole = false;
  keepsAlive = false;
  private readonly parser = new HTTPParser(HTTPParser.RESPONSE);
  private wireBytes = 0;

  constructor(
    isHead: boolean,
    private readonly expectedBytes: number,
    private readonly onBytes?: (bytes: Buffer) => void,
  ) {
    const { parser } = this;
    parser[HTTPParser.kOnHeadersComplete] = ({ statusCode, headers, shouldKeepAlive }): number => {
      if (this.isWhole) throw malformed();
      // A reply such as 100 Continue comes before the real one.
      if (statusCode < 200) return SKIP_BODY;
      for (let i = 0; i < headers.length; i += 2) this.headers[headers[i].toLowerCase()] = headers[i + 1];
      if (!/^\d+$/.test(this.headers['content-length'] ?? '0')) throw malformed();
      // The parser would hand on such a body as it is, and it would pass for wrong bytes.
      if (!/^(chunked|identity)$/i.test(this.headers['transfer-encoding'] ?? 'identity'))
        throw new Error('a transfer encoding that kofn cannot read');
      this.status = statusCode;
      this.keepsAlive = shouldKeepAlive;
      return isHead || statusCode === 204 || statusCode === 304 ? SKIP_BODY : 0;
    };
    parser[HTTPParser.kOnBody] = (chunk, _start, length): void => {
      if (length < 0) throw malformed();
      this.keep(chunk);
    };
    parser[HTTPParser.kOnMessageComplete] = (): void => {
      // The parser takes a chunk size that is no number for the last chunk's 0.
      if (Number.isNaN(Reflect.get(parser, 'body_bytes'))) throw malformed();
      this.isWhole = this.status > 0;
    };
  }

  /** Keeps no hold of `chunk`. Gives the reason if the reply can no longer become whole. */
  push(chunk: Buffer, length: number): Error | null {
    this.wireBytes += length;
    if (this.wireBytes > MOST_FRAMING * (this.expectedBytes + SPARE_BYTES)) return tooLong();
    // The last byte goes by itself, since the parser does not tell whether bytes follow the reply's end.
    const error = this.parse(chunk, 0, length - 1);
    if (!this.isWhole) return error ?? this.parse(chunk, length - 1, 1);
    // More may follow, and would be taken for the next request's reply.
    this.keepsAlive = false;
    return null;
  }

  /** The server has closed the connection, which is how a body without a stated length ends. */
  end(): void {
    this.keepsAlive = false;
    this.parser.finish();
  }

  private parse(chunk: Buffer, start: number, length: number): Error | null {
    try {
      return this.parser.execute(chunk, start, length) instanceof Error ? malformed() : null;
    } catch (error) {
      return error as Error;
    }
  }

  private keep(part: Buffer): void {
    if (part.length === 0) return;
    this.firstByteSeconds ??= clockSeconds();
    const onBytes = this.status < 300 ? this.onBytes : undefined;
    if (this.bytes + part.length > (onBytes ? this.expectedBytes : 0) + SPARE_BYTES) throw tooLong();
    this.bytes += part.length;
    if (onBytes) onBytes(part);
    else this.chunks.push(Buffer.from(part));
  }
}
