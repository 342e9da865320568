import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { bodyOf } from '../../../services/s3/body.ts';
import { causeOf, textOf } from '../../../services/s3/failures.ts';
import { ReplyReader } from '../../../services/s3/reply-reader.ts';
import { isSuccess, S3Client } from '../../../services/s3/s3-client.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const SIZED = `${OK}Content-Length: 5\r\n\r\nhello`;
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

test.each([
  ['a stated length', SIZED, 200, 'hello'],
  ['chunks and a trailer', `${CHUNKED}2;x=y\r\nhe\r\n3\r\nllo\r\n0\r\nSum: 1\r\n\r\n`, 200, 'hello'],
  ['a 100 Continue first', `HTTP/1.1 100 Continue\r\n\r\n${SIZED}`, 200, 'hello'],
  ['a 204 that states a length', 'HTTP/1.1 204 No Content\r\nContent-Length: 5\r\n\r\n', 204, ''],
])(
  'a reply with %s is whole at its last byte, however it is cut and whatever was expected',
  (_, text, status, body) => {
    for (const expectedBytes of [0, 3, 5, 9000]) {
      for (const step of [1, 2, 7, text.length]) {
        const reader = new ReplyReader(false, expectedBytes);
        for (let start = 0; start < text.length; start += step) {
          expect(reader.isWhole).toBe(false);
          const chunk = Buffer.from(text.slice(start, start + step));
          expect(reader.push(chunk, chunk.length)).toBeNull();
          chunk.fill(0);
        }
        expect([reader.isWhole, reader.status, `${Buffer.concat(reader.chunks)}`]).toEqual([true, status, body]);
      }
    }
  },
);

/** A client, and a server that does `answer` for each request's first bytes. */
async function talkingTo(answer) {
  const server = createServer((socket) => {
    socket.on('error', () => {}).on('data', (data) => /^[A-Z]+ \//.test(data) && answer(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new S3Client({
    endpoint: new URL(`http://127.0.0.1:${server.address().port}`),
    bucket: 'one',
    region: 'us-east-1',
    credentials: { accessKeyId: 'made-up', secretAccessKey: 'made-up' },
  });
  onTestFinished(() => {
    client.hangUp();
    server.close();
  });
  return { client, call: (more) => client.call({ method: 'GET', key: 'a', ...more }, 30) };
}

test.each([
  ['stays open', SIZED, false, 1],
  ['is to be closed', SIZED.replace(OK, `${OK}Connection: close\r\n`), false, 2],
  ['is about to time out', SIZED.replace(OK, `${OK}Keep-Alive: timeout=1\r\n`), false, 2],
  ['speaks HTTP/1.0', SIZED.replace('1.1', '1.0'), false, 2],
  ['ends the body by closing', `${OK}\r\nhello`, true, 2],
  ['carries a reply that nobody asked for', SIZED + SIZED.replace('hello', 'extra'), false, 2],
  ['carries more bytes than were stated', `${SIZED}!`, false, 2],
  ['carries a further line', `${SIZED}, world\r\n`, false, 2],
])('two requests on a connection that %s', async (_, text, closes, connections) => {
  const { client, call } = await talkingTo((socket) => (closes ? socket.end(text) : socket.write(text)));
  const replies = [await call(), await call()];
  expect(replies.map((reply) => isSuccess(reply) && textOf(reply))).toEqual(['hello', 'hello']);
  expect(client.connectionsOpened).toBe(connections);
});

test.each([
  ['', 'connection reset'],
  [OK, 'connection reset'],
  [SIZED.slice(0, -1), 'body cut off'],
  [`${CHUNKED}5\r\nhello\r\n`, 'body cut off'],
  ['SSH-2.0\r\n', 'a reply that is not HTTP'],
  [`${OK}Content-Length: five\r\n\r\nhello`, 'a reply that is not HTTP'],
  [`${CHUNKED}-5\r\nhello\r\n0\r\n\r\n`, 'a reply that is not HTTP'],
  [`${CHUNKED}2\r\nhe\r\nthree\r\nllo\r\n0\r\n\r\n`, 'a reply that is not HTTP'],
  ...['identity, chunked', 'gzip'].map((encoding) => [
    `${CHUNKED.replace('chunked', encoding)}5\r\nhello\r\n0\r\n\r\n`,
    'a transfer encoding that kofn cannot read',
  ]),
])('%j and then silence is a failure: %s', async (text, cause) => {
  const reply = await (await talkingTo((socket) => socket.end(text))).call();
  expect([isSuccess(reply), causeOf(reply)]).toEqual([false, cause]);
});

test('a body without end is stopped', async () => {
  const { call } = await talkingTo((socket) => socket.write(`${OK}\r\n${'x'.repeat(5 * 2 ** 20)}`));
  expect(causeOf(await call())).toBe('a reply that is far too long');
});

test('a reply to HEAD has no body, whatever length it states', async () => {
  const { client, call } = await talkingTo((socket) => socket.write(SIZED.slice(0, -5)));
  expect([await call({ method: 'HEAD' }), await call({ method: 'HEAD' })].map(isSuccess)).toEqual([true, true]);
  expect(client.connectionsOpened).toBe(1);
});

test.each([200, 403])('no request follows an upload that got its %i halfway', async (status) => {
  const { client, call } = await talkingTo((socket) => socket.pause().write(SIZED.replace('200', status)));
  expect((await call({ method: 'PUT', body: bodyOf(Buffer.alloc(2 ** 26)) })).status).toBe(status);
  const next = call();
  expect(client.connectionsOpened).toBe(2);
  expect((await next).status).toBe(status);
});
