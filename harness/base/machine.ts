// What this machine allows a process, which on a batch cluster or in a container is less than it has.
import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';

export function usableMemoryBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

export function processCpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const TICKS_PER_SECOND = 100;

/** NaN where it cannot be read, as anywhere but on Linux. */
export function threadCpuSeconds(): number {
  try {
    // The fields are counted from the end of the program's name, which may hold spaces.
    const fields = readFileSync('/proc/thread-self/stat', 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
  } catch {
    return Number.NaN;
  }
}

/** V8 would reserve 512 MB of addresses for each thread's code, of which kofn needs a few. */
export const THREAD_LIMITS = { codeRangeSizeMb: 64 };
/** That, a stack, an arena of malloc's, and room for a heap. */
const THREAD_ADDRESS_BYTES = 2 ** 29;

/** A thread that finds no addresses left ends the whole process. */
export function roomForThreads(): number {
  return Math.max(1, Math.floor(freeAddressBytes() / THREAD_ADDRESS_BYTES));
}

/** What `ulimit -v` still leaves. Infinity without that limit, or where it cannot be read, as anywhere but on Linux. */
function freeAddressBytes(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'));
    const usedKib = /^VmSize:\s+(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'));
    if (limit && usedKib) return Number(limit[1]) - 1024 * Number(usedKib[1]);
  } catch {
    // No /proc.
  }
  return Number.POSITIVE_INFINITY;
}
