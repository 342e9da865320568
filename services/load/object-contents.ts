import { createCipheriv } from 'node:crypto';
import { RandomStream } from '../../core/random.ts';
import { FIRST_VERSION } from '../../core/request.ts';
import type { Scenario } from '../../core/scenario.ts';
import { bytesOf } from '../../core/scenario-facts.ts';
import { largestObjectBytesOf, Sizes } from '../../core/sizes.ts';

const OFFSETS = 2 ** 22;

/**
 * The bytes of every version of every generated object: a window on one block of noise, at an offset drawn from the
 * object and version. Nothing need be remembered, or made while requests are timed, to check a read.
 */
export class ObjectContents {
  private readonly noise: Buffer;
  private readonly offsets = new RandomStream(0, 'contents');

  constructor(
    mostBytes: number,
    private readonly bytesOf: (object: number, version: number) => number = () => mostBytes,
  ) {
    // A block cipher's key stream is simply the quickest source of repeatable noise.
    this.noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(
      Buffer.alloc(mostBytes + OFFSETS),
    );
  }

  of(object: number, version: number): Buffer {
    const offset = this.offsets.below(OFFSETS, object, version);
    return this.noise.subarray(offset, offset + this.bytesOf(object, version));
  }
}

/** Each object has its size in every version, except that a trace's write has the size that was recorded. */
export function contentsOf(scenario: Scenario): ObjectContents {
  const { storage, trace } = scenario;
  const sizes = new Sizes(scenario);
  const factorsByWrite = trace?.sizeFactors?.filter((_, row) => trace.isWrite[row]);
  return new ObjectContents(largestObjectBytesOf(scenario), (object, version) =>
    factorsByWrite === undefined || version === FIRST_VERSION
      ? sizes.bytesOf(object)
      : bytesOf(storage, factorsByWrite[version - 1]),
  );
}
