import { expect, onTestFinished, test } from 'vitest';
import { accessTo } from '../../../services/s3/access.ts';
import { GeneratedBodies, holds } from '../../../services/s3/body.ts';
import { causeOf } from '../../../services/s3/failures.ts';
import { freshPrefix, OwnPrefix } from '../../../services/s3/own-prefix.ts';
import { beginRead, wholeOf } from '../../../services/s3/reading.ts';
import { isSuccess, S3Client } from '../../../services/s3/s3-client.ts';
import { StoredObjects } from '../../../services/s3/stored-objects.ts';
import { startS3Server } from '../../support/s3-server.ts';

const PART_BYTES = 1000;
const ID = { name: 'a', object: 3, bytes: 6 * PART_BYTES + 1 };
const BODIES = new GeneratedBodies();
const NO_SIGNAL = new AbortController().signal;

async function bucket(options = {}) {
  const server = await startS3Server({ leastPartBytes: PART_BYTES, ...options });
  const client = new S3Client(accessTo({ bucket: 'one', endpoint: server.endpoint, region: null }, server.env));
  onTestFinished(() => client.hangUp());
  const prefix = new OwnPrefix(client, freshPrefix());
  const objects = new StoredObjects(prefix, BODIES);
  return {
    server,
    prefix,
    objects,
    write: (id = ID) => new Promise((resolve) => objects.write(id, PART_BYTES, resolve)),
    async verdict() {
      const { get, check } = beginRead(objects, wholeOf(ID));
      expect(await client.call(get, 30)).toMatchObject({ bytes: ID.bytes, chunks: [] });
      return check.verdict();
    },
    steps: () => server.requests.map(({ step, method }) => step ?? method),
    left: () => server.objects.size + server.uploads.size,
  };
}

const at = (wanted, fault) => ({ behave: ({ step }) => (step === wanted ? fault : undefined) });

test.each([false, true])('only what is above the part size goes up in parts; versioned: %s', async (isVersioned) => {
  const { write, verdict, steps, prefix, left } = await bucket({ isVersioned });
  await write({ ...ID, name: 'b', bytes: PART_BYTES });
  expect(isSuccess(await write())).toBe(true);
  expect(steps()).toEqual(['PUT', 'begin', ...Array(7).fill('part'), 'complete']);
  expect(await verdict()).toBe('fresh');
  await prefix.removeWritten();
  expect([left(), steps().includes('abort')]).toEqual([0, false]);
});

test('parts in the wrong order are wrong bytes', async () => {
  const { write, verdict } = await bucket(at('complete', 'swap-parts'));
  await write();
  expect(await verdict()).toBe('wrong');
});

test.each([
  ['part', 'SlowDown', '503 SlowDown'],
  ['part', 'reset', 'connection reset'],
  ['complete', 'late-error', '500 InternalError'],
])('an upload whose %s meets %s fails, and is aborted without waiting for the end', async (step, fault, cause) => {
  const { write, server, steps } = await bucket(at(step, fault));
  expect(causeOf(await write())).toBe(cause);
  await expect.poll(() => server.uploads.size, { timeout: 20_000, interval: 5 }).toBe(0);
  expect(steps().filter((each) => each === step).length).toBeLessThanOrEqual(4);
});

test('an upload that is given up sends no further part, and is aborted though one gets no answer', async () => {
  let parts = 0;
  const { objects, server, steps } = await bucket({
    behave: ({ step }) => step === 'part' && (giveUp() ?? (parts++ === 0 && 'silence')),
  });
  const giveUp = objects.write(ID, PART_BYTES, () => {});
  await expect.poll(() => steps().at(-1), { timeout: 20_000, interval: 5 }).toBe('abort');
  expect([steps().length, server.uploads.size]).toEqual([6, 0]);
});

test('storing tries a part again, and not the whole upload', async () => {
  let parts = 0;
  const { objects, verdict, steps } = await bucket({
    behave: ({ step }) => step === 'part' && ++parts === 3 && 'SlowDown',
  });
  await objects.store(ID, PART_BYTES, NO_SIGNAL);
  expect([steps().length, await verdict()]).toEqual([10, 'fresh']);
});

test('an upload whose ID never came is found by a listing, and without one is told of', async () => {
  const [open, hiding] = [
    await bucket(at('begin', 'lose-reply')),
    await bucket({ ...at('begin', 'lose-reply'), hidesUploads: true }),
  ];
  await Promise.all([open.write(), hiding.write()]);
  expect(open.left()).toBe(1);
  await open.prefix.removeWritten();
  expect(open.left()).toBe(0);
  await expect(hiding.prefix.removeWritten()).rejects.toThrow('list the unfinished uploads');
});

test('an upload that outlives its abort is told of', async () => {
  const { prefix, write } = await bucket({ behave: ({ step }) => ({ part: 'SlowDown', abort: 'keep' })[step] });
  await write();
  await expect(prefix.removeWritten()).rejects.toThrow('still has an unfinished upload');
});

test("a key that may not abort is found out before any part, and nobody else's upload is touched", async () => {
  const { prefix, server, left } = await bucket({ ...at('abort', 'AccessDenied'), ignoresPrefix: true });
  server.uploads.set('theirs', { path: 'one/theirs', parts: [] });
  await expect(prefix.probeUploads()).rejects.toThrow('abort an upload');
  server.state.behave = undefined;
  expect([await prefix.abortLeftovers(), left(), server.uploads.has('theirs')]).toEqual([1, 1, true]);
});

test('a read is of one version from its first byte to its last, however it is cut', async () => {
  const { objects } = await bucket();
  const stored = objects.of(ID);
  const [older, newer] = [stored.beginWrite(), stored.beginWrite()].map(({ body }) => body.from(0));
  const verdictOn = (...parts) => {
    const check = objects.checkOf(wholeOf(ID));
    for (const part of parts) check.take(part);
    return check.verdict();
  };
  expect(verdictOn(older.subarray(0, 1), older.subarray(1))).toBe('fresh');
  expect(verdictOn(newer.subarray(0, 100), older.subarray(100))).toBe('wrong');
  expect(verdictOn(older.subarray(0, 100), newer.subarray(100))).toBe('wrong');
});

test('bytes are checked across blocks and beyond 4 GiB, and no block repeats another', () => {
  const body = BODIES.of(1, 0, 5 * 2 ** 30);
  const across = Buffer.concat([body.from(2 ** 32 - 10), body.from(2 ** 32).subarray(0, 10)]);
  expect([across.length, holds(body, 2 ** 32 - 10, across), holds(body, 2 ** 31 - 10, across)]).toEqual([
    20,
    true,
    false,
  ]);
  across[19] ^= 1;
  expect(holds(body, 2 ** 32 - 10, across)).toBe(false);
  const starts = Array.from({ length: 1280 }, (_, block) => body.from(block * 2 ** 22).toString('hex', 0, 8));
  expect(new Set(starts).size).toBe(1280);
});
