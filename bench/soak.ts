// A long live run under recurring faults, to show that memory stays flat and that no request goes missing.
// Run `npm run build` first, then `npx tsx bench/soak.ts [--minutes 10]`.
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Command } from 'commander';
import type { Scenario } from '../core/scenario.ts';
import { arrivalsOf } from '../core/workload/arrivals.ts';
import { wholeNumber } from '../harness/cli/flags.ts';
import { LocalLauncher } from '../harness/engines/launchers/local-launcher.ts';
import { type LiveRun, runLive } from '../harness/engines/live/live-run.ts';
import { cellOf, type RequestLog } from '../harness/engines/live/request-log.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';

const NODES = 6;
const SAMPLES = 10;
const FAULT_GAP_SECONDS = 5;
/** Only node 1 is killed, since a restart would hide a leak. The pauses fall either side of the failure timeout. */
const FAULT_CYCLE = [
  { kind: 'kill', node: 1, for: '2s' },
  { kind: 'pause', node: 2, for: '500ms' },
  { kind: 'slow', node: 3, for: '3s', factor: 4 },
  { kind: 'pause', node: 0, for: '2s' },
  { kind: 'cut-off', node: 4, for: '2s' },
  { kind: 'corrupt', node: 5 },
];

async function scenarioOf(minutes: number): Promise<Scenario> {
  const faults = Array.from({ length: (minutes * 60) / FAULT_GAP_SECONDS }, (_, i) => ({
    at: `${1 + i * FAULT_GAP_SECONDS}s`,
    ...FAULT_CYCLE[i % FAULT_CYCLE.length],
  }));
  const experiment = await loadExperiment({
    storage: { n: NODES, k: 3, objects: 64, objectSize: '64KiB' },
    cluster: { processes: NODES, failureTimeout: '1s' },
    reads: { rate: '200/s', service: { mean: '6ms' } },
    writes: { rate: '40/s', quorum: 5, service: { mean: '9ms' } },
    run: { warmup: 0, duration: `${minutes * 60}s`, timeout: '800ms' },
    faults,
  });
  return experiment.points[0].scenario;
}

const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);

/** What the node's probe last reported. */
function nodeMemory(reportPath: string): string {
  if (!existsSync(reportPath)) return 'restarting';
  const { heapUsed, arrayBuffers, rss }: NodeJS.MemoryUsage = JSON.parse(readFileSync(reportPath, 'utf8'));
  return `${megabytes(heapUsed + arrayBuffers)} (${Math.round(rss / 1e6)})`;
}

/** Collections stall the processes, which is why this run reports no latency. */
function harnessMemory(): string[] {
  setFlagsFromString('--expose-gc');
  // Buffers that one collection finds dead are counted as freed only by the next.
  runInNewContext('gc(); gc();');
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return [megabytes(heapUsed), megabytes(arrayBuffers)];
}

/** Replays the arrivals, and counts those whose row in the run's log has their object, their due time and an end. */
function account(scenario: Scenario, log: RequestLog): { due: number; ended: number } {
  const counts = { due: 0, ended: 0 };
  for (const arrivals = arrivalsOf(scenario); arrivals.dueSeconds < scenario.run.durationSeconds; arrivals.advance()) {
    const { op, index, object, dueSeconds } = arrivals;
    counts.due++;
    if (cellOf(log[op], index, 'dueSeconds') === dueSeconds && cellOf(log[op], index, 'object') === object)
      counts.ended++;
  }
  return counts;
}

function printTable(header: string[], rows: (string | number)[][]): void {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`${lines.join('\n')}\n`);
}

function printAccount(scenario: Scenario, { recorder: { log, tally } }: LiveRun): void {
  const { due, ended } = account(scenario, log);
  const { count = 0, failed = 0, timedOut = 0 } = tally.recording.summaries().all ?? {};
  printTable(
    ['Faults', 'Requests due', 'Succeeded', 'Failed', 'Timed out', 'Unaccounted for', 'Pieces repaired'],
    [[scenario.faults.length, due, count, failed, timedOut, due - ended, tally.detail().repairedPieces ?? 0]],
  );
  if (ended !== due || count + failed + timedOut !== due) process.exitCode = 1;
}

const { minutes } = new Command('soak')
  .option('--minutes <count>', 'how long to run', wholeNumber(1, 80), 10)
  .parse()
  .opts<{ minutes: number }>();
const scenario = await scenarioOf(minutes);
const reports = mkdtempSync(join(tmpdir(), 'kofn-soak-'));
const probe = new URL(`soak-probe.mjs?folder=${encodeURIComponent(reports)}`, import.meta.url);
process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --import ${probe}`;
const launcher = new LocalLauncher();
try {
  const hosts = await launcher.hosts(NODES);
  const rows: string[][] = [];
  const onProgress = (fraction: number): void => {
    // Progress comes once a second, so each sample is taken a little early: the last must precede the run's end.
    if ((fraction + 1.5 / scenario.run.durationSeconds) * SAMPLES < rows.length + 1) return;
    const nodes = hosts.map(({ pid }) => nodeMemory(join(reports, `${pid}`)));
    rows.push([(fraction * minutes).toFixed(1), ...harnessMemory(), ...nodes]);
  };
  const run = await runLive(scenario, launcher, { onProgress });
  const nodes = hosts.map((_, node) => `Node ${node}`);
  console.log('MB in use after a garbage collection; in brackets, the resident set.\n');
  printTable(['Minute', 'Harness heap', 'Harness buffers', ...nodes], rows);
  printAccount(scenario, run);
} finally {
  await launcher.close();
  rmSync(reports, { recursive: true });
}
