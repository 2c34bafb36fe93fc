// The memory that the kernels work in. It holds tables and scratch space, shared by every stream of a thread, and
// never a stream's own state: so it need not grow, and a stream has nothing to free.

interface WebAssemblyApi {
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
}

export const webAssembly = (globalThis as { WebAssembly?: WebAssemblyApi }).WebAssembly;

const PAGES = 10;
const PAGE_BYTES = 65536;
/** A vector access may reach this far past either end of an array. */
const MARGIN_BYTES = 32;

function createMemory(): { buffer: ArrayBuffer } {
  try {
    if (webAssembly) return new webAssembly.Memory({ initial: PAGES, maximum: PAGES });
  } catch {
    // The address space is limited, so the plain kernels will serve.
  }
  return { buffer: new ArrayBuffer(PAGES * PAGE_BYTES) };
}

export const memory = createMemory();
let used = MARGIN_BYTES;

function reserve(length: number): number {
  const offset = used;
  used += 16 * Math.ceil(length / 4) + MARGIN_BYTES;
  return offset;
}

/** An array for the life of the thread. Only such arrays may be given to a kernel. */
export const heapFloats = (length: number): Float32Array => new Float32Array(memory.buffer, reserve(length), length);
export const heapIntegers = (length: number): Int32Array => new Int32Array(memory.buffer, reserve(length), length);
