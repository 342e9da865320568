// Keyed random numbers. A draw is a hash of (seed, stream, request, index), so it does not depend on the order of
// events, and the simulator can replay exactly the draws of a live run.

/** Murmur-style finaliser with the low-bias constants of Chris Wellons' hash prospector. A bijection on 32 bits. */
function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

/** The request enters twice, so two requests never share a run of draws, even where one hash collides. */
function uniformOf(mixedRequest: number, request: number, index: number, outerKey: number): number {
  const second = mix((mixedRequest + Math.imul(index, 0x9e3779b9)) | 0);
  return ((mix((second + Math.imul(request, 0x85ebca6b)) ^ outerKey) >>> 0) + 0.5) * 2 ** -32;
}

/** A 32-bit hash of text. Stored objects are found through it, so it can never change. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash) >>> 0;
}

export class RandomStream {
  private readonly innerKey: number;
  private readonly outerKey: number;

  constructor(seed: number, name: string) {
    this.innerKey = hashText(`${seed}/${name}/inner`) | 0;
    this.outerKey = hashText(`outer/${name}/${seed}`) | 0;
  }

  /** Uniform on the open interval (0, 1), in steps of 2^-32. `request` and `index` are 32-bit integers. */
  uniform(request: number, index: number): number {
    return uniformOf(mix(request ^ this.innerKey), request, index, this.outerKey);
  }

  /** `uniform` at the first `count` of `indices`, which share part of the work. */
  fill(draws: Float64Array, request: number, indices: Int32Array, count: number): void {
    const { outerKey } = this;
    const mixedRequest = mix(request ^ this.innerKey);
    for (let i = 0; i < count; i++) draws[i] = uniformOf(mixedRequest, request, indices[i], outerKey);
  }

  /** A uniform integer from 0 to bound − 1. */
  below(bound: number, request: number, index: number): number {
    return (this.uniform(request, index) * bound) | 0;
  }
}

/** An unrelated seed for the same experiment's `replication`-th repeat; the 0th keeps the seed. */
export function replicationSeed(seed: number, replication: number): number {
  return replication === 0 ? seed : hashText(`${seed}#${replication}`) * 2 ** 20 + (replication % 2 ** 20);
}
