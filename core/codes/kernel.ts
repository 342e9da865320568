import { NO_ROOM_FOR_WASM, RunError } from '../errors.ts';
import { FIELD_SIZE, times } from './field.ts';
import { KERNEL_WASM } from './kernel.generated.ts';

interface Exports {
  memory: { buffer: ArrayBuffer };
  PRODUCTS: { value: number };
  FREE: { value: number };
  multiply(
    matrix: number,
    rows: number,
    columns: number,
    from: number,
    to: number,
    stride: number,
    bytes: number,
  ): void;
}

// TypeScript declares WebAssembly only together with the DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** rows + columns is at most the size of the field. */
const MATRIX_BYTES = (FIELD_SIZE / 2) ** 2;
/** One stripe of all inputs and outputs. It stays in the processor's cache, and bounds the kernel's memory. */
const STRIPE_BYTES = 256 * 1024;
const CACHE_LINE_BYTES = 64;

let kernel: { multiply: Exports['multiply']; heap: Uint8Array; matrixAt: number } | undefined;

function instantiate(): NonNullable<typeof kernel> {
  const { memory, multiply, PRODUCTS, FREE } = new WebAssembly.Instance(new WebAssembly.Module(KERNEL_WASM)).exports;
  const heap = new Uint8Array(memory.buffer);
  for (let factor = 0, at = PRODUCTS.value; factor < FIELD_SIZE; factor++, at += 32) {
    for (let nibble = 0; nibble < 16; nibble++) {
      heap[at + nibble] = times(factor, nibble);
      heap[at + 16 + nibble] = times(factor, nibble << 4);
    }
  }
  return { multiply, heap, matrixAt: FREE.value };
}

export function loadKernel(): NonNullable<typeof kernel> {
  try {
    kernel ??= instantiate();
    return kernel;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new RunError(`Erasure coding ${NO_ROOM_FOR_WASM}.`);
  }
}

/** An odd number of cache lines: rows a power of two apart would evict each other. */
function strideOf(rows: number, rowBytes: number): number {
  const widest = Math.floor(STRIPE_BYTES / rows / CACHE_LINE_BYTES) - 1;
  return (Math.min(widest, Math.ceil(rowBytes / CACHE_LINE_BYTES)) | 1) * CACHE_LINE_BYTES;
}

/** outputs = matrix × inputs over GF(2^8). All rows are of one length. */
export function multiplyRows(matrix: Uint8Array, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[]): void {
  const { multiply, heap, matrixAt } = loadKernel();
  const rowBytes = inputs[0].length;
  const stride = strideOf(inputs.length + outputs.length, rowBytes);
  const inputsAt = matrixAt + MATRIX_BYTES;
  const outputsAt = inputsAt + inputs.length * stride;
  heap.set(matrix, matrixAt);
  for (let start = 0; start < rowBytes; start += stride) {
    const bytes = Math.min(stride, rowBytes - start);
    for (let i = 0; i < inputs.length; i++) {
      heap.set(bytes === rowBytes ? inputs[i] : inputs[i].subarray(start, start + bytes), inputsAt + i * stride);
    }
    multiply(matrixAt, outputs.length, inputs.length, inputsAt, outputsAt, stride, bytes);
    for (let i = 0; i < outputs.length; i++) {
      const at = outputsAt + i * stride;
      outputs[i].set(heap.subarray(at, at + bytes), start);
    }
  }
}
