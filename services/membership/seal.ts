// Whoever can write to Redis could list an address of their own, and a coordinator would send it the token.
// So each entry carries a signature made with the token, and one without it counts for nothing.
import { createHmac } from 'node:crypto';
import { isTokenAccepted } from '../access.ts';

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
