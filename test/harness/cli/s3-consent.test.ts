import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { overridesOf } from '../../../harness/cli/concurrent-flag.ts';
import { askToSend, describeLoad } from '../../../harness/cli/s3-consent.ts';
import { checkLive } from '../../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import type { Place } from '../../../harness/result/schema.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { scratchFiles } from '../../support/scratch-files.ts';

const { fileWith } = scratchFiles();
const KEYS = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b' };
const BARE = { s3: { bucket: 'one' }, reads: { rate: '5/s' } };

test('the load beyond loopback is told in requests and bytes', async () => {
  const trace = { file: fileWith('time_s,op,key\n0,read,a\n1,read,a\n2,read,b\n3,write,c\n') };
  const file = { s3: { bucket: 'one' }, storage: { objectSize: '1MiB' }, reads: {}, writes: {}, trace };
  const runs = (await loadExperiment(file)).points.map(({ scenario }) => scenario);
  // This only describes: nothing is sent to either name.
  const linesAt = (endpoint) => describeLoad({ runs }, { ...KEYS, AWS_ENDPOINT_URL: endpoint }).join('\n');
  expect(linesAt('http://127.0.0.1:1')).toBe('');
  expect(linesAt('https://storage.invalid')).toMatch(
    /storage.invalid\/one.*before: 2 PUT requests, 2 MiB.*3 GET requests, 3 MiB.*1 PUT request, 1 MiB/s,
  );
});

test('a load that lasts until a rebuild has ended is told as a rate, with all its objects and the command', async () => {
  const faults = [
    { at: 0, kind: 'lose', host: 3 },
    { at: 0, kind: 'pause', node: 1, for: '1s' },
  ];
  const file = { ...BARE, storage: { objects: 5000, objectSize: '1MiB' }, writes: { rate: '2/s' }, faults };
  const runs = (await loadExperiment(file)).points.map(({ scenario }) => scenario);
  const env = { ...KEYS, AWS_ENDPOINT_URL: 'https://storage.invalid' };
  expect(describeLoad({ runs, faultCommand: './strike' }, env).join('\n')).toMatch(
    /until each rebuild has ended.*before: 5,000 PUT.*5(.00)? GET requests a second.*2 MiB a second.*3 times: .\/strike/s,
  );
});

async function loadOf(file) {
  const runs = (await loadExperiment({ run: { warmup: 0, duration: '800s' }, ...file })).points.map(
    ({ scenario }) => scenario,
  );
  return describeLoad({ runs }, { ...KEYS, AWS_ENDPOINT_URL: 'https://storage.invalid' }).join('\n');
}

test('ranges count for their own bytes, and an upload for each of its requests', async () => {
  const said = await loadOf({
    s3: { bucket: 'one', partSize: '100MiB' },
    storage: { objects: 2, objectSize: '1GiB' },
    reads: { rate: '0.5/s', range: { size: '1MiB', share: '100%' } },
    writes: { rate: '0.01/s' },
  });
  expect(said).toMatch(
    /before: 26 PUT requests, 2 GiB.*warm up: up to 1 requests?, 1 GiB.*up to (\d+) GET requests, \1 MiB/s,
  );
  const [requests, gibibytes] = /up to (\d+) PUT requests, (\d+) GiB/.exec(said).slice(1).map(Number);
  expect(requests).toBe(13 * gibibytes);
});

test('a closed loop is told by its clients, with all its objects, beside the requests of an open one', async () => {
  const sizes = [
    { size: '1MiB', share: '75%' },
    { size: '9MiB', share: '25%' },
  ];
  const reads = { arrivals: 'closed', clients: 16, range: { size: '1MiB', share: '50%' } };
  expect(await loadOf({ ...BARE, storage: { objects: 8, sizes }, reads, writes: { rate: '1/s' } })).toMatch(
    /before: 8 PUT requests, 24 MiB.*GET requests from 16 clients.* of 2 MiB on average.*up to [\d,]+ PUT/s,
  );
});

test.each([
  [BARE, [], 'reads'],
  [{ ...BARE, writes: { rate: '1/s' } }, [], 'reads'],
  [{ ...BARE, writes: { rate: '1/s' } }, ['reads.rate=0/s'], 'writes'],
  [{ ...BARE, sweep: { 'reads.rate': ['1/s', '2/s'] } }, [], 'reads'],
])('--concurrent on %j with %j closes the loop of the %s', async (file, set, section) => {
  const { points } = await loadExperiment(file, { set: await overridesOf(file, { concurrent: '2,8', set }) });
  expect(points.map(({ scenario }) => scenario[section].clients)).toEqual([2, 8]);
});

const EXISTING = { ...BARE, s3: { bucket: 'one', existing: 'photos/' } };

test.each([
  [{ writes: { rate: '1/s' } }, /writes: not allowed with s3.existing/],
  [{ writes: { arrivals: 'closed', clients: 1 } }, /writes: not allowed/],
  [{ storage: { sizes: [{ size: '1KiB', share: 1 }] } }, /storage.sizes: not allowed/],
  [{ faults: [{ at: '1s', kind: 'corrupt', node: 0 }] }, /corrupt would change an object/],
  [{ faults: [{ at: '1s', kind: 'lose', node: 0 }] }, /kofn writes the objects/],
  [{ storage: { n: 1, k: 1 }, reads: { rate: '1/s', service: { mean: '1ms' } } }, /only the bucket can tell/],
])('existing objects with %j are refused', async (keys, message) => {
  await expect(loadExperiment({ ...EXISTING, ...keys }).then(predictExperiment)).rejects.toThrow(message);
});

test.each([
  ['y\n', true, true],
  ['YES\n', true, true],
  ['\n', true, false],
  ['no\n', true, false],
  ['', true, false],
  ['y\n', false, false],
])('the answer %j, at a terminal: %s, lets it go ahead: %s', async (typed, isTTY, isAgreed) => {
  const input = Object.assign(new PassThrough(), { isTTY });
  const asking = askToSend(input, new PassThrough()).then(
    () => 'agreed',
    (error) => error.message,
  );
  input.end(typed);
  expect(await asking).toMatch(isAgreed ? 'agreed' : /Nothing was sent/);
});

test('a bare experiment is saved without a layout, and loads again', async () => {
  const { file, points } = await loadExperiment(BARE);
  expect(file.storage).toEqual({ objects: 64, objectSize: '64KiB' });
  expect(points[0].scenario.s3.isLayoutUnknown).toBe(true);
  expect((await loadExperiment(file)).points).toEqual(points);
});

test.each([
  [{ ...BARE, reads: { rate: '5/s', service: { mean: '1s' } } }, 's3', /storage: missing/],
  [{ ...BARE, storage: { n: 3 } }, 's3', /storage.k: missing/],
  [{ ...BARE, s3: { bucket: 'one/two' } }, 's3', /name of a bucket/],
  [{ ...BARE, constraints: { maxStorageCost: 2 } }, 's3', /needs the layout/],
  [{ ...BARE, storage: { objects: 1e8 }, faults: [{ at: 0, kind: 'lose', node: 0 }] }, 's3', /give storage.data/],
  [
    { storage: { n: 1, k: 1, objectSize: '257MiB' }, reads: { rate: '5/s', service: { mean: '1ms' } } },
    'local',
    /smaller objects/,
  ],
  [BARE, 'local', /Add --on s3/],
  [{ storage: { n: 1, k: 1 }, reads: { rate: '5/s', service: { mean: '1ms' } } }, 's3', /needs a bucket/],
])('%j is refused on %s', async (file, on: Place, message) => {
  await expect(loadExperiment(file).then((experiment) => checkLive(experiment, on))).rejects.toThrow(message);
});

test('a password in an endpoint is not repeated', async () => {
  const loading = loadExperiment(BARE, { set: ['s3.endpoint=http://me:hunter2@localhost'] });
  await expect(loading).rejects.toThrow(/^(?!.*hunter2).*holds no credentials/);
});
