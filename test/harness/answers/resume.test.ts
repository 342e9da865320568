import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { paramsOf } from '../../support/caveats.ts';
import { runKofn, scratchFolder } from '../../support/cli.ts';

async function simulate(...words) {
  const { code, stdout, stderr } = await runKofn(['simulate', ...words, '--json']);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test.each([
  ['this release', (out) => simulate('test/fixtures/answers/repeated-warning.yaml', '--out', out)],
  // That release has resumed it once, and so saved the warning twice.
  [
    'a release without caveats',
    (out) => cpSync('test/fixtures/formats/v1-before-caveats/repeated-warning', out, { recursive: true }),
  ],
])('two resumes leave an unsettled constraint its one warning, in a folder begun by %s', async (_, begin) => {
  const out = join(scratchFolder(), 'out');
  await begin(out);
  await simulate('--resume', out);
  const [point] = (await simulate('--resume', out)).points;
  expect(paramsOf(point, 'constraint-unsettled')).toMatchObject([{ constraint: 'read.mean < 200ms' }]);
  expect(point.warnings.filter((warning) => warning.includes('read.mean < 200ms'))).toHaveLength(1);
  expect(point.warnings).toHaveLength(point.caveats.length);
});
