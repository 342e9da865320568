import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { writeReport } from '../../harness/output/report/save.ts';
import { awkwardResult } from '../harness/output/report/results.ts';
import { launchChromium, layoutFaultsOf, openPage } from '../support/browser.ts';

const root = mkdtempSync(join(tmpdir(), 'kofn-page-'));
const browser = await launchChromium();
afterAll(async () => {
  await browser.close();
  rmSync(root, { recursive: true });
});

// A new tab takes several times as long as loading a report into it.
const { page, requests, errors } = await openPage(browser, 'about:blank', 1280);
async function visit(url, width) {
  await page.goto('about:blank');
  await page.setViewportSize({ width, height: 800 });
  requests.length = errors.length = 0;
  await page.goto(url);
}

const service = (mean) => ({ distribution: 'exponential', mean });
const base = {
  storage: { n: 4, k: 2 },
  reads: { rate: '20/s', service: service('60ms') },
  run: { requests: 10_000, warmup: '500ms', duration: '3s' },
};

function madeBy(command, extra) {
  return (folder) => {
    writeFileSync(`${folder}.json`, JSON.stringify({ ...base, ...extra }));
    execFileSync(process.execPath, ['dist/cli.js', command, `${folder}.json`, '--out', folder], { stdio: 'pipe' });
  };
}

const CASES = {
  live: {
    make: madeBy('run', { sweep: { 'storage.k': [1, 2] } }),
    charts: ['latency', 'frontier', 'tails', 'cdf', 'timeline', 'price', 'node-load', 'breakdown'],
  },
  conditions: {
    make: madeBy('simulate', {
      storage: { code: 'repetition', n: 3, k: 1 },
      cluster: { priority: 'write', preempt: true },
      reads: { rate: '3/s', policy: 'random', service: service('200ms') },
      writes: { rate: '0.6/s', service: service('500ms') },
      sweep: { 'storage.n': [1, 2, 4, 8], 'reads.rate': ['30/min', '5/s', '10/s'] },
    }),
    charts: ['latency', 'latency-panels', 'latency-read', 'latency-write', 'optimum', 'in-system'],
  },
  faults: {
    make: madeBy('simulate', {
      writes: { rate: '4/s', service: service('60ms') },
      faults: [{ at: '1s', kind: 'kill', node: 0, for: '1s' }],
    }),
    charts: ['latency', 'timeline'],
  },
  'thousand-nodes': {
    make: madeBy('simulate', {
      storage: { n: 4, k: 2, objects: 100_000 },
      cluster: { nodes: 1000 },
      reads: { rate: '500/s', policy: 'least-loaded', service: service('1s') },
    }),
    charts: ['node-load', 'queue-lengths'],
  },
  'long-names': {
    make: madeBy('simulate', {
      reads: { arrivals: 'isolated', service: service('1s') },
      sweep: {
        'reads.service': [service('1s'), { distribution: 'shifted-exponential', mean: '1s', shift: '500ms' }],
        'storage.code': ['mds', 'repetition'],
      },
    }),
    charts: ['latency', 'useful-nodes'],
  },
  'two-hundred-points': {
    make: madeBy('predict', {
      storage: { n: 20, k: 2 },
      sweep: {
        'storage.k': Array.from({ length: 20 }, (_, index) => index + 1),
        'reads.rate': Array.from({ length: 10 }, (_, index) => `${30 * (index + 1)}/s`),
      },
    }),
    charts: ['latency', 'optimum', 'frontier'],
  },
  'awkward-text': { make: (folder) => writeReport(awkwardResult(), folder), charts: ['latency', 'tails'] },
};

/** As on a Linux machine that has neither Helvetica nor Arial. */
async function setInDejaVu() {
  await page.addStyleTag({ content: 'body, svg { font-family: "DejaVu Sans" !important; }' });
  const digitEms = await page.evaluate(() => {
    const context = document.createElement('canvas').getContext('2d');
    context.font = '100px "DejaVu Sans"';
    return context.measureText('0').width / 100;
  });
  expect(digitEms, 'DejaVu Sans must be installed').toBeCloseTo(0.636, 1);
}

/** Labels that run into the sample of the next entry. */
function legendFaults() {
  return page.evaluate(() =>
    [...document.querySelectorAll('g[aria-label="legend"] > g')].flatMap((entry) => {
      const [own, next] = [entry, entry.nextElementSibling].map((one) => one?.getBoundingClientRect());
      const isInSameRow = next && next.top < own.top + 10;
      return isInSameRow && next.left < own.right ? [entry.textContent] : [];
    }),
  );
}

describe.each(Object.entries(CASES))('the report of %s', (name, { make, charts }) => {
  const folder = join(root, name);
  const url = pathToFileURL(join(folder, 'report.html')).href;
  beforeAll(() => make(folder));

  test.each([1280, 375])('is whole, legible and offline at %i px, also in DejaVu Sans', async (width) => {
    await visit(url, width);
    for (const chart of charts) expect(await page.locator(`#chart-${chart} svg:visible`).count(), chart).toBe(1);
    expect(await layoutFaultsOf(page)).toEqual([]);
    expect(await page.locator('main').innerText()).not.toMatch(/NaN|undefined|Infinity|\[object/);
    expect([requests, errors]).toEqual([[url], []]);

    await setInDejaVu();
    expect(await layoutFaultsOf(page)).toEqual([]);
    expect(await page.locator('g[aria-label="legend"] > g').count()).toBeGreaterThan(0);
    expect(await legendFaults()).toEqual([]);
  });

  test('offers the saved charts for download, and each opens alone as SVG', async () => {
    await visit(url, 1280);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download latency.svg').click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toBe(
      readFileSync(join(folder, 'charts/latency.svg'), 'utf8').trimEnd(),
    );
    const files = readdirSync(join(folder, 'charts'));
    expect(await page.locator('a[download]').count()).toBe(files.length);
    for (const file of files) {
      await page.goto(pathToFileURL(join(folder, 'charts', file)).href);
      const opened = await page.evaluate(() => [
        document.documentElement.localName,
        document.querySelector('parsererror'),
      ]);
      expect(opened, file).toEqual(['svg', null]);
    }
    expect(errors).toEqual([]);
  });
});

test('the chart of a fit has room for its longest title in DejaVu Sans', async () => {
  const [log, folder] = [join(root, 'few.csv'), join(root, 'fit')];
  writeFileSync(log, `latency_ms\n${Array.from({ length: 20 }, (_, index) => 10 + index ** 2).join('\n')}\n`);
  execFileSync(process.execPath, ['dist/cli.js', 'fit', log, '--out', folder], { stdio: 'pipe' });
  await visit('about:blank', 1280);
  // The panel alone: inside another SVG, its box would be that of its own contents.
  await page.setContent(/(?<=>)<svg .*?<\/svg>/s.exec(readFileSync(join(folder, 'fit.svg'), 'utf8'))[0]);
  await setInDejaVu();
  expect(await page.locator('svg').textContent()).toContain('too few to judge');
  expect(await layoutFaultsOf(page)).toEqual([]);
});
