import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { askToSend, describeLoad } from '../../../harness/cli/s3-consent.ts';
import { checkLive } from '../../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import type { Place } from '../../../harness/result/schema.ts';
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
  [BARE, 'local', /Add --on s3/],
  [{ storage: { n: 1, k: 1 }, reads: { rate: '5/s', service: { mean: '1ms' } } }, 's3', /needs a bucket/],
])('%j is refused on %s', async (file, on: Place, message) => {
  await expect(loadExperiment(file).then((experiment) => checkLive(experiment, on))).rejects.toThrow(message);
});

test('a password in an endpoint is not repeated', async () => {
  const loading = loadExperiment(BARE, { set: ['s3.endpoint=http://me:hunter2@localhost'] });
  await expect(loading).rejects.toThrow(/^(?!.*hunter2).*holds no credentials/);
});
