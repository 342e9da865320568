import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { InputError } from '../core/errors.ts';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, family === 6 ? 'ipv6' : 'ipv4');
}

export function requireTokenBeyondLoopback(host: string, token: string | undefined): void {
  if (token || isLoopback(host)) return;
  throw new InputError(`Listening on ${host} lets other machines in, so it needs a shared token. Set KOFN_TOKEN.`);
}

/** Compares digests, so that the time taken tells nothing of the token or its length. */
export function isTokenAccepted(expected: string | undefined, offered: unknown): boolean {
  if (!expected) return true;
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return typeof offered === 'string' && timingSafeEqual(digest(expected), digest(offered));
}

export function formatAddress(host: string, port: number): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}

export function parseAddress(address: string): { host: string; port: number } {
  const match = /^(?:\[([0-9a-f:.%\w]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(address);
  const port = Number(match?.[3]);
  if (match === null || port < 1 || port > 65535) {
    throw new InputError(`Expected an address such as 10.0.0.5:7000, but got ${JSON.stringify(address)}.`);
  }
  return { host: match[1] ?? match[2], port };
}

/** A refusal with its HTTP status. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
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

export function signatureOf(text: string, token: string | undefined): string {
  return createHmac('sha256', token ?? '')
    .update(text)
    .digest('hex');
}

export function seal(value: unknown, token: string | undefined): string {
  const text = JSON.stringify(value);
  return `${signatureOf(text, token)} ${text}`;
}

/** Undefined for what was not sealed with this token. */
export function unseal<T>(sealed: string, token: string | undefined): T | undefined {
  const gap = sealed.indexOf(' ');
  const text = sealed.slice(gap + 1);
  return isTokenAccepted(signatureOf(text, token), sealed.slice(0, gap)) ? JSON.parse(text) : undefined;
}
