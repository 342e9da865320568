import { expect, onTestFinished, test } from 'vitest';
import { withFoundObjects } from '../../../harness/engines/live/outside/found-objects.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { accessTo } from '../../../services/s3/access.ts';
import { ExistingObjects, listExisting } from '../../../services/s3/existing-objects.ts';
import { rangeFlawOf } from '../../../services/s3/reading.ts';
import { S3Target } from '../../../services/s3/s3-target.ts';
import { startS3Server } from '../../support/s3-server.ts';

test.each([
  [206, 'bytes 10-19/100', null],
  [206, 'bytes 10-19/*', null],
  [503, undefined, null],
  [200, 'bytes 10-19/100', 'ignored Range'],
  [206, undefined, 'no Content-Range'],
  [206, 'bytes 11-20/100', 'bytes 11-20/100, where'],
  [206, 'bytes 10-19/101', 'bytes 10-19/101, where'],
])('bytes 10 to 19 of 100, answered with %i and %s: %s', (status, range, flaw) => {
  const extent = { id: { bytes: 100 }, offsetBytes: 10, bytes: 10 };
  expect(rangeFlawOf(extent, { status, headers: { 'content-range': range } })).toEqual(
    flaw && expect.stringContaining(flaw),
  );
});

async function bucketWith(count: number) {
  const server = await startS3Server();
  for (let i = 0; i < count; i++) server.objects.set(`one/p/${i}`, [{ id: 'a', body: Buffer.alloc(100, i) }]);
  return { server, access: accessTo({ bucket: 'one', endpoint: server.endpoint, region: null }, server.env) };
}

test('a listing follows its pages, stops at the most, and refuses an empty prefix', async () => {
  const { access } = await bucketWith(12);
  const [all, some] = [await listExisting(access, 'p/', 12), await listExisting(access, 'p/', 7)];
  expect([all.keys.length, all.hasMore, some.keys.length, some.hasMore]).toEqual([12, false, 7, true]);
  await expect(listExisting(access, 'q/', 12)).rejects.toThrow('no object under s3://one/q/');
});

test('an existing object must read the same each time, one that was replaced is a failure, and none is written', async () => {
  const { server, access } = await bucketWith(1);
  const [{ scenario }] = (await loadExperiment({ s3: { bucket: 'one', existing: 'p/' }, reads: { rate: '1/s' } }))
    .points;
  const found = await listExisting(access, 'p/', 1);
  const objects = new ExistingObjects(access, found.etags);
  onTestFinished(() => objects.client.hangUp());
  const target = new S3Target(withFoundObjects(scenario, found), objects);
  target.originSeconds = clockSeconds();
  const read = async (fault?: string) => {
    server.state.behave = () => fault;
    const arrival = { op: 'read', index: 0, object: 0, dueSeconds: 0, sizeFactor: 100 / 2 ** 16, offsetBytes: -1 };
    const exchange = await new Promise((resolve) => target.send(arrival, true, resolve));
    return target.verify(exchange)?.message ?? exchange.outcome;
  };
  expect([await read(), await read(), await read('corrupt')]).toEqual([
    'ok',
    'ok',
    expect.stringContaining('earlier read'),
  ]);
  server.objects.set('one/p/0', [{ id: 'b', body: Buffer.alloc(50) }]);
  expect([await read(), target.failures]).toEqual(['failed', { 'object replaced since it was listed': 1 }]);
  expect(() => objects.client.send({ method: 'DELETE', key: 'p/0' }, () => {})).toThrow('only reads');
});
