import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { experimentFile, runKofn, scratchFolder } from '../support/cli.ts';
import { requireTool } from '../support/require-tool.ts';

const TWELVE_POINTS = {
  storage: { n: 3, k: 2 },
  reads: { rate: '5/s', service: { mean: '10ms' } },
  run: { requests: 2000 },
  sweep: { 'reads.rate': Array.from({ length: 12 }, (_, i) => `${i + 1}/s`) },
};

/** Runs kofn with a file system at `disk`, which ends with the process. Its files are copied to `kept` first. */
async function runOnDisk(mountOptions, argsOf) {
  const cwd = scratchFolder();
  const script = `mkdir disk && mount -t tmpfs -o ${mountOptions} tmpfs disk && { "$@"; code=$?; cp -r disk kept; exit $code; }`;
  const namespaces = process.getuid() === 0 ? ['--mount'] : ['--mount', '--map-root-user'];
  const via = [requireTool('unshare'), ...namespaces, 'sh', '-c', script, 'sh'];
  const ended = await runKofn(argsOf(experimentFile(cwd, TWELVE_POINTS)), { cwd, via });
  return { ...ended, cwd, files: filesIn(join(cwd, 'kept')) };
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => name)
    .sort();
const pointsIn = (folder) => JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8')).points.length;
const simulate = (source) => ['simulate', source, '--out', 'disk/run'];

test('a folder that fills up holds as many points as kofn says, in whole files, and can be resumed', async () => {
  const { code, stderr, files, cwd } = await runOnDisk('size=100k', simulate);
  const saved = pointsIn(join(cwd, 'kept/run'));
  expect(saved).toBeLessThan(12);
  expect(stderr).toContain(`${saved} of 12 points are saved`);
  expect(stderr).toContain('disk/run/result.json: the disk is full');
  expect([code, files]).toEqual([1, ['kofn-resume.json', 'result.json']]);

  const roomy = join(cwd, 'roomy');
  cpSync(join(cwd, 'kept/run'), roomy, { recursive: true });
  writeFileSync(join(roomy, `result.json.${crypto.randomUUID()}.tmp`), '{ "left by": "kill -9"');
  writeFileSync(join(roomy, 'notes.tmp'), "the user's own");
  expect((await runKofn(['simulate', '--resume', roomy])).code).toBe(0);
  expect([pointsIn(roomy), filesIn(roomy).filter((name) => name.endsWith('.tmp'))]).toEqual([12, ['notes.tmp']]);
});

test('a report that does not fit is left out, and not cut short', async () => {
  const { code, stderr, files } = await runOnDisk('size=320k', simulate);
  expect(stderr).toContain('12 of 12 points are saved');
  expect([code, files]).toEqual([1, ['kofn-resume.json', 'points.csv', 'result.json']]);
});

test('the optimiser does not claim rounds that it could not save', async () => {
  const { code, stderr, files } = await runOnDisk('size=100k', (source) => ['optimize', source, '--out', 'disk/run']);
  expect(stderr).toContain('could not be saved');
  expect([code, files]).toEqual([1, ['result.json']]);
});

test.each([
  ['size=4k', 'ENOSPC', simulate],
  ['nr_inodes=1', 'ENOSPC', simulate],
  ['ro', 'EROFS', simulate],
  ['ro', 'EROFS', () => ['init', '--out', 'disk/new/experiment.yaml']],
])('a disk mounted with %s is refused with %s, and nothing is left on it', async (mountOptions, cause, argsOf) => {
  const { code, stderr, files } = await runOnDisk(mountOptions, argsOf);
  expect([code, stderr, files]).toEqual([2, expect.stringContaining(`(${cause})`), []]);
});
