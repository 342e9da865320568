import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { requireTool } from '../support/require-tool.ts';

test('a full disk fails the put and loses nothing', () => {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-full-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  // The mount lives in a private namespace, and ends with the process.
  const script = 'mount -t tmpfs -o size=1m tmpfs "$1" && exec "$0" --import tsx test/support/fill-disk.ts "$1"';
  const namespaces = process.getuid() === 0 ? ['--mount'] : ['--mount', '--map-root-user'];
  const output = execFileSync(requireTool('unshare'), [...namespaces, 'sh', '-c', script, process.execPath, folder]);

  const { stored, ...rest } = JSON.parse(output);
  const full = expect.stringContaining('the disk is full');
  expect(stored).toBeGreaterThan(1);
  expect(rest).toEqual({ put: full, overwrite: full, files: stored, whole: stored, afterDelete: 'stored' });
});
