import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decodeFragments, encodeInto, fragmentBytesOf } from '../core/codes/coding.ts';
import { atOnce } from '../core/steps.ts';
import type { Row } from './row.ts';

const N = 14;
const K = 10;
const LOST = N - K;
const OBJECT_BYTES = 2 ** 20;
const PIECE_BYTES = fragmentBytesOf(K, OBJECT_BYTES);
const LIBRARY = '@digitaldefiance/reed-solomon-erasure.wasm';

/** CPU seconds for one object. */
interface Timing {
  encode: number;
  decode: number;
}

/** Times one round, and throws unless the object came back. */
type Contender = (repeats: number) => Timing;

function cpuSecondsEach(repeats: number, work: () => void): number {
  const start = process.cpuUsage();
  for (let i = 0; i < repeats; i++) work();
  const { user, system } = process.cpuUsage(start);
  return Math.max(user + system, 1) / 1e6 / repeats;
}

/** From the object to 14 separate pieces, and from the last 10 to the 10 fragments. */
function kofn(object: Buffer): Contender {
  const shape = { code: 'mds', n: N, k: K } as const;
  const pieces = Array.from({ length: N }, () => new Uint8Array(PIECE_BYTES));
  const survivors = pieces.map((bytes, index) => ({ index, bytes })).slice(LOST);
  const rooms = Array.from({ length: LOST }, () => new Uint8Array(PIECE_BYTES));
  let taken = 0;
  const decoded = (): Uint8Array[] =>
    atOnce(decodeFragments(shape, survivors, PIECE_BYTES, () => rooms[taken++ % LOST]));
  return (repeats) => {
    const encode = cpuSecondsEach(repeats, () => encodeInto(shape, object, pieces));
    for (const room of rooms) room.fill(0);
    const decode = cpuSecondsEach(repeats, decoded);
    if (!object.equals(Buffer.concat(decoded(), OBJECT_BYTES))) throw new Error('kofn decoded the wrong bytes.');
    return { encode, decode };
  };
}

/** In place in one buffer, as its interface has it: only the copies to and from WebAssembly are timed. */
function library(object: Buffer): Contender {
  // Its ES module build cannot find its own .wasm file.
  const coder = createRequire(import.meta.url)(LIBRARY).ReedSolomonErasure.fromCurrentDirectorySync();
  const shards = new Uint8Array(N * PIECE_BYTES);
  const available = Array.from({ length: N }, (_, index) => index >= LOST);
  shards.set(object);
  return (repeats) => {
    const encode = cpuSecondsEach(repeats, () => coder.encode(shards, K, LOST));
    shards.fill(0, 0, LOST * PIECE_BYTES);
    const decode = cpuSecondsEach(repeats, () => coder.reconstruct(shards, K, LOST, available));
    if (!object.equals(shards.subarray(0, OBJECT_BYTES))) throw new Error(`${LIBRARY} decoded the wrong bytes.`);
    return { encode, decode };
  };
}

/** Null without gcc or ISA-L's headers. */
function isal(folder: string): Contender | null {
  if (spawnSync('gcc', ['-E', '-'], { input: '#include <isa-l/erasure_code.h>' }).status !== 0) return null;
  const program = join(folder, 'isal');
  execFileSync('gcc', ['-O2', fileURLToPath(new URL('isal.c', import.meta.url)), '-o', program, '-lisal']);
  return (repeats) => {
    const output = execFileSync(program, [N, K, PIECE_BYTES, repeats].map(String), { encoding: 'utf8' });
    const [encode, decode] = output.split(' ').map(Number);
    return { encode, decode };
  };
}

function rowsOf(ours: Timing[], baseline: string, theirs: Timing[], target: Row['target']): Row[] {
  const names = { encode: 'Encode', decode: 'Decode with four data pieces lost' };
  return (['encode', 'decode'] as const).map((work) => {
    const best = (rounds: Timing[]): number => OBJECT_BYTES / 1e6 / Math.min(...rounds.map((round) => round[work]));
    const what = `${names[work]}, (${N},${K}), 1 MiB`;
    return { what, unit: 'MB/s', value: best(ours), baseline, baselineValue: best(theirs), target };
  });
}

/** The best of interleaved rounds, in CPU time, so that a busy machine treats all contenders alike. */
export async function benchCoding({ toy }: { toy: boolean }): Promise<Row[]> {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-bench-'));
  try {
    const object = randomBytes(OBJECT_BYTES);
    const [ours, theirs, native] = [kofn(object), library(object), isal(folder)];
    // The repeats make the rounds about equally long.
    const scale = toy ? 1 : 10;
    const rounds = Array.from({ length: toy ? 2 : 30 }, () => ({
      ours: ours(10 * scale),
      theirs: theirs(scale),
      native: native?.(40 * scale) ?? [],
    }));
    const of = (name: keyof (typeof rounds)[0]): Timing[] => rounds.flatMap((round) => round[name]);
    return [
      ...rowsOf(of('ours'), LIBRARY, of('theirs'), { atLeast: 8 }),
      ...(native ? rowsOf(of('ours'), 'ISA-L, native and without copies', of('native'), null) : []),
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
