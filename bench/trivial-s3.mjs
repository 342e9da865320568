// The least that can stand for an S3 service: it keeps what is put, and checks nothing. It ends with its input.
import { createServer } from 'node:http';
import { Readable } from 'node:stream';

/** By path: the object's parts. An upload's parts take their places as they come. */
const objects = new Map();
const server = createServer(async (request, response) => {
  const { method, url } = request;
  const [path, query] = url.split('?');
  if (method === 'PUT') {
    const part = Number(new URLSearchParams(query).get('partNumber') ?? 1) - 1;
    const parts = objects.get(path) ?? [];
    objects.set(path, parts);
    parts[part] = Buffer.concat(await request.toArray());
    response.setHeader('etag', 'any');
  }
  if (method === 'DELETE') objects.delete(path);
  const parts = (method === 'GET' && objects.get(path)) || [];
  if (parts.length > 1) Readable.from(parts).pipe(response);
  else response.end(method === 'POST' ? '<UploadId>1</UploadId></CompleteMultipartUploadResult>' : parts[0]);
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () => console.log(Object(server.address()).port));
process.stdin.on('end', () => process.exit()).resume();
