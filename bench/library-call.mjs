// Runs one experiment through the built library in a process of its own, and prints the result with what it cost.
import { readFileSync } from 'node:fs';
import { loadExperiment, run, simulate } from '../dist/index.js';

const [call, experimentJson] = process.argv.slice(2);
const experiment = await loadExperiment(JSON.parse(experimentJson));
/** By process id. Only Linux tells. */
const nodePeakBytes = new Map();
function lookAtNodes() {
  try {
    for (const pid of readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').match(/\d+/g) ?? []) {
      const kibibytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
      if (kibibytes !== undefined) nodePeakBytes.set(pid, 1024 * Number(kibibytes));
    }
  } catch {
    // A node has just ended, and its last reading stands.
  }
}
if (call === 'run') setInterval(lookAtNodes, 500).unref();
const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
const result = await { run, simulate }[call](experiment);
const { user, system } = process.cpuUsage(startCpu);
const cost = {
  wallSeconds: (performance.now() - startMs) / 1000,
  cpuSeconds: (user + system) / 1e6,
  peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6,
  nodeMegabytes: [...nodePeakBytes.values()].reduce((sum, bytes) => sum + bytes, 0) / 1e6,
};
console.log(JSON.stringify({ ...cost, point: result.points[0] }));
