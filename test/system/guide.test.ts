import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath } from '../../harness/base/package-paths.ts';
import { scratchFolder } from '../support/cli.ts';

/** Without the commands that need an outside system. */
const blocksOf = (page) =>
  [...readFileSync(packagePath('docs', page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .map(([, language, text]) => ({ language, text }))
    .filter(({ text }) => !/--on s3|with-ceph/.test(text));

/** Through a shell, so that the guide's quoting is tested too. */
function runInShell(commands, cwd) {
  const script = `set -e; kofn() { "$NODE" "$KOFN" "$@"; }\n${commands}`;
  const env = { ...process.env, NODE: process.execPath, KOFN: packagePath('dist', 'cli.js') };
  return promisify(execFile)('sh', ['-c', script], { cwd, env }).then(
    (output) => ({ ...output, code: 0 }),
    (failure) => failure,
  );
}

test.each(['guide.md', 'fast-read.md', 'rebuild-guide.md'])(
  'the commands of %s work on its files, and print what it shows',
  async (page) => {
    const blocks = blocksOf(page);
    const folder = scratchFolder();
    cpSync(packagePath('docs', 'samples'), join(folder, 'docs', 'samples'), { recursive: true });
    let printed = '';
    for (const { language, text } of blocks) {
      if (language === 'yaml') writeFileSync(join(folder, /^# (\S+\.yaml)\n/.exec(text)[1]), text);
      else if (language === 'sh') {
        const { code, stdout, stderr } = await runInShell(text, folder);
        expect(code, `${text}\n${stderr}`).toBe(Number(/# exits with (\d+)/.exec(text)?.[1] ?? 0));
        printed = stdout;
      } else {
        // A line that holds only … stands for output that the guide leaves out.
        for (const excerpt of text.split(/^…\n/m)) expect(printed).toContain(excerpt);
      }
    }
    expect(new Set(blocks.map(({ language }) => language))).toEqual(new Set(['sh', 'text', 'yaml']));
  },
);
