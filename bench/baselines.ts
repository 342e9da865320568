// The outside programs that kofn's rates are set against.
import { execFileSync } from 'node:child_process';
import { parseSeconds } from '../harness/base/units.ts';

export function redisGetsPerSecond(url: string, valueBytes: number, concurrency: number, requests: number): number {
  const flags = ['-p', new URL(url).port, '-c', `${concurrency}`, '-d', `${valueBytes}`, '--csv'];
  // Without the SET, each GET would find nothing and move no bytes.
  execFileSync('redis-benchmark', [...flags, '-t', 'set', '-n', `${concurrency}`]);
  const csv = execFileSync('redis-benchmark', [...flags, '-t', 'get', '-n', `${requests}`], { encoding: 'utf8' });
  return Number(/"GET","([\d.]+)"/.exec(csv)?.[1]);
}

export function wrk(url: string, connections: number, seconds: number): { rate: number; medianSeconds: number } {
  const words = ['--latency', '-t1', `-c${connections}`, `-d${seconds}s`, url];
  const text = execFileSync('wrk', words, { encoding: 'utf8' });
  if (/Non-2xx|Socket errors/.test(text)) throw new Error(`Requests failed:\n${text}`);
  const [rate, median] = [/Requests\/sec:\s*(\S+)/, /50%\s*(\S+)/].map((pattern) => String(pattern.exec(text)?.[1]));
  return { rate: Number(rate), medianSeconds: parseSeconds(median) };
}
