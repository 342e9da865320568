import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HttpError } from '../access.ts';
import { giveBack } from '../buffer-pool.ts';
import type { RequestMeter } from '../metrics/request-metrics.ts';
import { lengthOf, type Parts, rangeIn } from '../parts.ts';
import type { Health } from './health.ts';
import { keyOf, Uploads } from './http-input.ts';
import { checkBody, rangeOf, refuseOtherMeanings } from './http-meaning.ts';
import type { ObjectClient } from './object-client.ts';

const ROUTE = '/objects/*';

function checkedKeyOf({ raw, url }: FastifyRequest): string {
  refuseOtherMeanings(raw);
  return keyOf(url);
}

/** The bytes that a Range header asks for, with the status and header that say so. */
function askedOf(parts: Parts, header: string, reply: FastifyReply): Parts {
  const bytes = lengthOf(parts);
  const range = rangeOf(header, bytes);
  reply.header('content-range', `bytes ${range === null ? '*' : `${range.start}-${range.end - 1}`}/${bytes}`);
  if (range === null) throw new HttpError(416, `The object has ${bytes} bytes, and none in that range.`);
  reply.code(206);
  return rangeIn(parts, range.start, range.end);
}

/** Past Fastify, which sends only one buffer or a stream. These go out in one system call. */
function sendParts(reply: FastifyReply, parts: Parts, onSent: () => void): void {
  const { raw } = reply.hijack();
  raw.writeHead(reply.statusCode, {
    ...(reply.getHeaders() as OutgoingHttpHeaders),
    'accept-ranges': 'bytes',
    'x-content-type-options': 'nosniff',
    'content-type': 'application/octet-stream',
    'content-length': lengthOf(parts),
  });
  raw.cork();
  for (const part of parts) raw.write(part);
  raw.end(onSent);
}

export function addObjectRoutes(app: FastifyInstance, client: ObjectClient, health: Health, meter: RequestMeter): void {
  const uploads = new Uploads();
  const serve: Health['serve'] = (op, key, request) => health.serve(op, key, () => meter.time(op, request));
  const absent = (): HttpError => new HttpError(404, 'There is no such object.');
  app.get(ROUTE, async (request, reply) => {
    const key = checkedKeyOf(request);
    const parts = await serve('read', key, () => client.get(key));
    if (parts === null) throw absent();
    const { range } = request.headers;
    sendParts(reply, range === undefined ? parts : askedOf(parts, range, reply), () => parts.forEach(giveBack));
  });
  app.put(ROUTE, async (request, reply) => {
    const key = checkedKeyOf(request);
    await uploads.receive(request.raw, (body) => {
      checkBody(request.headers, body);
      return serve('write', key, () => client.put(key, body));
    });
    return reply.code(204).send();
  });
  app.delete(ROUTE, async (request, reply) => {
    const key = checkedKeyOf(request);
    // An object that cannot be read can still be deleted.
    if ((await client.get(key).catch(() => undefined)) === null) throw absent();
    await serve('write', key, () => client.put(key, null));
    return reply.code(204).send();
  });
  // Before the body is parsed, which would fail for another reason.
  const onRequest = async (_request: FastifyRequest, reply: FastifyReply): Promise<never> => {
    reply.header('allow', 'GET, HEAD, PUT, DELETE');
    throw new HttpError(405, 'An object takes GET, HEAD, PUT and DELETE.');
  };
  app.route({ url: ROUTE, method: ['POST', 'PATCH', 'OPTIONS'], onRequest, handler: onRequest });
}
