import { formatSeconds } from '../harness/base/format.ts';
import type { PointResult } from '../harness/result/schema.ts';
import { costOf, halfLoadForkJoin } from './costed.ts';
import type { Row } from './row.ts';

const CASES = [
  { n: 6, k: 3, pieceMs: 20, atMost: 1.06, runs: 5 },
  { n: 6, k: 3, pieceMs: 20, processes: 6 },
  { n: 6, k: 3, pieceMs: 50, atMost: 1.03 },
  { n: 24, k: 12, pieceMs: 20, atMost: 1.15 },
];
/** The mean latency of (6,3) at 50 ms a piece, from an independent simulator: case fork-join-6-3-live of the fixtures. */
const REFERENCE_MS = 50.0;

const ratioOf = ({ measured, twin }: PointResult): number => Number(measured?.all?.mean) / Number(twin?.all?.mean);

/** What the real system adds: each live mean against its twin's, over 25 s. Of several runs, the median is shown. */
export async function benchLive({ toy }: { toy: boolean }): Promise<Row[]> {
  const run = toy ? { warmup: '200ms', duration: '1s', requests: 2000 } : { duration: '25s' };
  return CASES.flatMap(({ n, k, pieceMs, atMost, processes, runs = 1 }) => {
    const experiment = { ...halfLoadForkJoin(n, k, pieceMs, run), cluster: { processes } };
    const points = Array.from({ length: toy ? 1 : runs }, () => costOf('run', experiment).point);
    points.sort((a, b) => ratioOf(a) - ratioOf(b));
    const { measured, twin, estimate, detail } = points[points.length >> 1];
    const what = `Live (${n},${k}) at half load, ${pieceMs} ms a piece${processes ? `, in ${processes} processes` : ''}`;
    const parts = Object.entries(detail?.measured?.breakdown.all ?? {}).map(
      ([part, seconds]) => `${part} ${formatSeconds(seconds)}`,
    );
    const share = detail?.measured?.network.overheadExplained;
    const explained = share == null ? 'none' : `${Math.round(100 * share)}%`;
    console.error(`${what}: ${parts.join(', ')}; the network explains ${explained} of the overhead`);
    if (points.length > 1) console.error(`Its ratios: ${points.map((point) => ratioOf(point).toFixed(3)).join(', ')}`);
    const inMs = (seconds: number | null | undefined): number => 1000 * (seconds as number);
    const rows: Row[] = [
      {
        what,
        unit: 'ms',
        value: inMs(measured?.all?.mean),
        baseline: 'its twin',
        baselineValue: inMs(twin?.all?.mean),
        target: atMost === undefined ? null : { atMost },
      },
    ];
    if (n === 6 && pieceMs === 50 && !processes) {
      const value = inMs(estimate?.all?.mean);
      rows.push({
        what: 'The same, estimate',
        unit: 'ms',
        value,
        baseline: 'the reference',
        baselineValue: REFERENCE_MS,
        target: { atMost: 1.08 },
      });
    }
    return rows;
  });
}
