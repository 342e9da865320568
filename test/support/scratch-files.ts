import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** A folder that is removed after the test file, and a way to put files in it. */
export function scratchFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let count = 0;
  const fileWith = (content, name = `file-${count++}.csv`) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  return { folder, fileWith };
}
