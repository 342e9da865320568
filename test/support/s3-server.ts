import { execFileSync } from 'node:child_process';
import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './cli.ts';
import { requireTool } from './require-tool.ts';

export const MADE_UP = { key: 'MADEUPKEY0123', secret: 'made-up/secret+0123', token: 'made-up-token-0123' };

/** A self-signed certificate for these subject names. */
export function certificateFor(names = 'IP:127.0.0.1') {
  const [keyPath, path] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const words = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=kofn-test -addext subjectAltName=${names}`;
  execFileSync(requireTool('openssl'), [...words.split(' '), '-keyout', keyPath, '-out', path], { stdio: 'ignore' });
  return { key: readFileSync(keyPath), cert: readFileSync(path), path };
}

/** Signature Version 4 from the request as it came over the wire, and without the signer that kofn uses. */
function signatureOf(request, url, scope, names) {
  const escaped = (text) =>
    encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
  const query = [...url.searchParams].map((pair) => pair.map(escaped).join('=')).sort();
  const headers = names.split(';').map((name) => `${name}:${request.headers[name]}\n`);
  const payload = request.headers['x-amz-content-sha256'];
  const canonical = [request.method, url.pathname, query.join('&'), headers.join(''), names, payload].join('\n');
  const digest = createHash('sha256').update(canonical).digest('hex');
  return [...scope.split('/'), ['AWS4-HMAC-SHA256', request.headers['x-amz-date'], scope, digest].join('\n')]
    .reduce((key, text) => createHmac('sha256', key).update(text).digest(), `AWS4${MADE_UP.secret}`)
    .toString('hex');
}

const UPLOAD_STEPS = { PUT: 'part', POST: 'complete', DELETE: 'abort', GET: 'parts' };
const uploadIdOf = (id) => `<UploadId>${id.replace('&', '&amp;')}</UploadId>`;

/**
 * An S3 service on loopback. `behave` sees each object request, may wait, and may name a fault: an error code, or
 * reset, cut, cut-unsized, corrupt, stale, keep, silence, slow-body, ignore-range, swap-parts, late-error or
 * lose-reply. A request's `step` is begin, part, complete or abort where it belongs to an upload.
 */
export async function startS3Server(options = Object()) {
  const { tls, buckets = ['one'], region = 'us-east-1', clockAheadMs = 0, isVersioned, ignoresPrefix } = options;
  const { leastPartBytes = 5 * 2 ** 20 } = options;
  /** By `bucket/key`: the versions, oldest first. */
  const objects = new Map<string, { id: string; body?: Buffer }[]>();
  /** Unfinished, by ID. */
  const uploads = new Map<string, { path: string; parts: Buffer[] }>();
  const requests = [];
  const state = { connections: 0, mostAtOnce: 0, behave: options.behave };
  let [atOnce, versions] = [0, 0];

  const refusalOf = (request, url, bucket) => {
    const [, key, scope, names, signature] =
      /Credential=(.*?)\/(.*?), ?SignedHeaders=(.*?), ?Signature=(.*)/.exec(request.headers.authorization) ?? [];
    // As Amazon's do, these errors repeat the key and the token.
    const echo = `<AWSAccessKeyId>${key}</AWSAccessKeyId><Message>${key} ${request.headers['x-amz-security-token']}</Message>`;
    if (key !== MADE_UP.key) return [403, 'InvalidAccessKeyId', echo];
    if (scope.split('/')[1] !== region) return [400, 'AuthorizationHeaderMalformed', `<Region>${region}</Region>`];
    if (Math.abs(clockAheadMs) > 900_000) return [403, 'RequestTimeTooSkewed', echo];
    if (signature !== signatureOf(request, url, scope, names)) return [403, 'SignatureDoesNotMatch', echo];
    return buckets.includes(bucket) ? null : [404, 'NoSuchBucket', echo];
  };

  const listing = (bucket, query) => {
    if (query.has('versioning')) return isVersioned ? '<Status>Enabled</Status>' : '<VersioningConfiguration/>';
    const isListed = (path) => path.startsWith(`${bucket}/${ignoresPrefix ? '' : query.get('prefix')}`);
    const isEscaped = query.get('encoding-type') === 'url';
    const keyOf = (path) => {
      const key = path.slice(bucket.length + 1);
      return `<Key>${isEscaped ? encodeURIComponent(key).replaceAll('%20', '+') : key}</Key>`;
    };
    if (query.has('uploads')) {
      const listed = [...uploads].filter(([, { path }]) => isListed(path)).slice(0, 5);
      return listed.map(([id, { path }]) => `<Upload>${keyOf(path)}${uploadIdOf(id)}</Upload>`).join('');
    }
    const items = [...objects]
      .filter(([path]) => isListed(path))
      .flatMap(([path, all]) => {
        const [key, { id, body }] = [keyOf(path), all.at(-1)];
        if (query.has('versions')) return all.map(({ id }) => `<Version>${key}<VersionId>${id}</VersionId></Version>`);
        return body ? [`<Contents>${key}<Size>${body.length}</Size><ETag>&quot;${id}&#34;</ETag></Contents>`] : [];
      });
    const end = Number(query.get('continuation-token')?.slice(2) ?? 0) + 5;
    const next = `<IsTruncated>true</IsTruncated><NextContinuationToken>+=${end}</NextContinuationToken>`;
    const notes = `${end < items.length ? next : ''}${isEscaped ? '<EncodingType>url</EncodingType>' : ''}`;
    return `<ListBucketResult>${notes}${items.slice(end - 5, end).join('')}</ListBucketResult>`;
  };

  const serve = async (request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    const [, bucket, ...steps] = url.pathname.split('/');
    const [key, { method }] = [decodeURIComponent(steps.join('/')), request];
    const path = `${bucket}/${key}`;
    const chunks = await request.toArray().catch(() => null);
    if (chunks === null) return;
    const body = Buffer.concat(chunks);
    const uploadId = url.searchParams.get('uploadId');
    const step = key && url.searchParams.has('uploads') ? 'begin' : uploadId ? UPLOAD_STEPS[method] : undefined;
    const refuse = (status, code, more = '') =>
      response.writeHead(status).end(`<Error><Code>${code}</Code>${more}</Error>`);
    response.setHeader('date', new Date(Date.now() + clockAheadMs).toUTCString());
    const seen = { method, bucket, key, step, bytes: body.length, headers: request.headers, fault: undefined };
    requests.push(seen);
    const refusal = refusalOf(request, url, bucket) as [number, string, string] | null;
    if (refusal) return refuse(...refusal);
    if (key === '' && options.hidesUploads && url.searchParams.has('uploads')) return refuse(403, 'AccessDenied');
    if (key === '') return response.end(listing(bucket, url.searchParams));

    state.mostAtOnce = Math.max(state.mostAtOnce, ++atOnce);
    const fault = await state.behave?.(seen);
    seen.fault = fault;
    atOnce--;
    if (fault === 'silence') return;
    if (fault === 'reset') return request.socket.destroy();
    if (/^[A-Z]/.test(fault ?? ''))
      return refuse(
        fault === 'SlowDown' ? 503 : fault === 'AccessDenied' ? 403 : 400,
        fault,
        `<Message>${MADE_UP.key} ${MADE_UP.token}</Message>`,
      );
    const all = objects.get(path) ?? [];
    const put = (whole) => {
      objects.set(path, [...all, { id: `v/${versions++}+`, body: whole }]);
      return response.writeHead(200, isVersioned ? { 'x-amz-version-id': `v/${versions - 1}+` } : {});
    };
    if (step === 'begin') {
      const id = `u&~/${versions++}+`;
      uploads.set(id, { path, parts: [] });
      return fault === 'lose-reply' ? request.socket.destroy() : response.end(uploadIdOf(id));
    }
    if (step) {
      const upload = uploads.get(uploadId);
      if (upload?.path !== path) return refuse(404, 'NoSuchUpload');
      if (step === 'part') {
        const number = Number(url.searchParams.get('partNumber'));
        upload.parts[number - 1] = body;
        return response.writeHead(200, { etag: `"part-${number}"` }).end();
      }
      if (step === 'parts' || fault === 'keep') return response.end();
      if (fault === 'late-error') return refuse(200, 'InternalError');
      if (step === 'abort') return uploads.delete(uploadId) && response.writeHead(204).end();
      const named = [...`${body}`.matchAll(/<PartNumber>(\d+)<\/PartNumber><ETag>"part-\1"</g)];
      const parts = named.map(([, number]) => upload.parts[number - 1]);
      if (parts.slice(0, -1).some(({ length }) => length < leastPartBytes)) return refuse(400, 'EntityTooSmall');
      if (fault === 'swap-parts') parts.unshift(...parts.splice(1, 1));
      uploads.delete(uploadId);
      return put(Buffer.concat(parts)).end('<CompleteMultipartUploadResult></CompleteMultipartUploadResult>');
    }
    if (method === 'PUT') return put(body).end();
    if (method === 'DELETE') {
      if (fault === 'keep') return response.writeHead(204).end();
      const id = url.searchParams.get('versionId');
      const left = !isVersioned ? [] : id ? all.filter((each) => each.id !== id) : [...all, { id: `m${versions++}` }];
      if (left.length > 0) objects.set(path, left);
      else objects.delete(path);
      return response.writeHead(204).end();
    }
    const { id, body: whole } = all.at(fault === 'stale' ? 0 : -1) ?? {};
    if (!whole) return refuse(404, 'NoSuchKey');
    const asked = fault === 'ignore-range' ? null : /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? '');
    const [first, last] = asked?.slice(1).map(Number) ?? [];
    const stored = asked ? whole.subarray(first, last + 1) : whole;
    if (asked) response.setHeader('content-range', `bytes ${first}-${first + stored.length - 1}/${whole.length}`);
    if (fault === 'cut-unsized')
      return request.socket.end(
        Buffer.concat([Buffer.from('HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n'), stored.subarray(0, 10)]),
      );
    response.writeHead(asked ? 206 : 200, { 'content-length': stored.length, etag: `"${id}"` });
    if (fault === 'cut') return response.write(stored.subarray(0, 10), () => request.socket.destroy());
    if (fault === 'slow-body') {
      response.write(stored.subarray(0, -1));
      await sleep(100);
      return response.end(stored.subarray(-1));
    }
    response.end(fault === 'corrupt' ? stored.map((byte, i) => byte ^ Number(i === stored.length - 1)) : stored);
  };

  const server = tls ? https.createServer(tls, serve) : http.createServer(serve);
  server.on('connection', () => state.connections++);
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 2048 }), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const endpoint = `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: MADE_UP.key,
    AWS_SECRET_ACCESS_KEY: MADE_UP.secret,
    AWS_SESSION_TOKEN: MADE_UP.token,
    AWS_CA_BUNDLE: tls?.path ?? '',
  };
  return { endpoint, env, objects, uploads, requests, state };
}
