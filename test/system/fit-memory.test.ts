import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { scratchFiles } from '../support/scratch-files.ts';

const { folder, fileWith } = scratchFiles();
const SAMPLES = 10_000_000;
/** The log is these lines again and again. They are longer than zstd's window, so it gains nothing from that. */
const DISTINCT = 500_000;
/** Even steps in a scattered order, so that repeating them leaves the law exact. */
const uniformAt = (i) => (((i * 309_017) % DISTINCT) + 0.5) / DISTINCT;

test.each([
  [
    'JSON lines in zstd',
    (_, milliseconds) => `{"op":"GET","took":{"latency_us":${Math.round(milliseconds * 1e3)}}}\n`,
    true,
  ],
  ['a fio log', (i, milliseconds) => `${i}, ${Math.round(milliseconds * 1e6)}, 0, 4096, 0\n`, false],
])('ten million samples in %s are fitted and drawn in under 300 MB', (name, lineOf, isPacked) => {
  const log = fileWith('', 'big.log');
  const lines = Buffer.from(
    Array.from({ length: DISTINCT }, (_, i) => lineOf(i, 2 - 8 * Math.log(uniformAt(i)))).join(''),
  );
  for (let written = 0; written < SAMPLES; written += DISTINCT) appendFileSync(log, lines);
  // A window of 8 MiB, as warp's is.
  if (isPacked) execFileSync('zstd', ['-1', '--long=23', '--rm', '-qf', log]);
  // Linux carries maxRSS over from the parent across exec, where VmHWM is the program's own peak.
  const meter = fileWith(
    `import { readFileSync } from 'node:fs';
     process.on('exit', () => console.error(readFileSync('/proc/self/status', 'utf8')));`,
    'meter.mjs',
  );
  const command = [
    '--import',
    pathToFileURL(meter).href,
    'dist/cli.js',
    'fit',
    isPacked ? `${log}.zst` : log,
    '--json',
    '--out',
    folder,
  ];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });

  expect(status, stderr).toBe(0);
  const [group] = JSON.parse(stdout).groups;
  expect(group).toMatchObject({ count: SAMPLES, service: { distribution: 'shifted-exponential', shift: '2ms' } });
  const peakMegabytes = (Number(/VmHWM:\s*(\d+) kB/.exec(stderr)[1]) * 1024) / 1e6;
  console.log(`Peak resident memory for ${name}: ${peakMegabytes.toFixed(0)} MB`);
  expect(peakMegabytes).toBeLessThan(300);
});
