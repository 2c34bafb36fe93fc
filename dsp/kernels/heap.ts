// The memory that the kernels work in. It holds tables and scratch space, shared by every stream of a thread, and
// never a stream's own state: so it need not grow, and a stream has nothing to free.

interface WebAssemblyApi {
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
}

export const webAssembly = (globalThis as { WebAssembly?: WebAssemblyApi }).WebAssembly;

const PAGES = 14;
const PAGE_BYTES = 65536;
/** The modules' own constants come first. */
const MODULE_DATA_BYTES = 4096;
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
let used = MODULE_DATA_BYTES + MARGIN_BYTES;

function reserve(length: number): number {
  const offset = used;
  const bytes = 16 * Math.ceil(length / 4) + MARGIN_BYTES;
  const free = PAGES * PAGE_BYTES - used;
  if (bytes > free) {
    throw new RangeError(`the kernels' heap is full: ${bytes} bytes are wanted and ${free} are free; raise its PAGES`);
  }
  used += bytes;
  return offset;
}

/** An array on the heap. It carries its own address, since V8 takes 20 ns for each look at `byteOffset`. */
export type OnHeap<Elements> = Elements & { readonly address: number };
export type HeapFloats = OnHeap<Float32Array>;
export type HeapDoubles = OnHeap<Float64Array>;
export type HeapIntegers = OnHeap<Int32Array>;

const placed = <View extends ArrayBufferView>(array: View): OnHeap<View> =>
  Object.assign(array, { address: array.byteOffset });

/** An array for the life of the thread. */
export const heapFloats = (length: number): HeapFloats =>
  placed(new Float32Array(memory.buffer, reserve(length), length));
export const heapDoubles = (length: number): HeapDoubles =>
  placed(new Float64Array(memory.buffer, reserve(2 * length), length));
export const heapBytes = (length: number): OnHeap<Uint8Array> =>
  placed(new Uint8Array(memory.buffer, reserve(length / 4), length));
export const heapIntegers = (length: number): HeapIntegers =>
  placed(new Int32Array(memory.buffer, reserve(length), length));

export const heapView = (array: HeapFloats, start: number, end: number): HeapFloats =>
  placed(array.subarray(start, end));
/** The same memory, as integers. */
export const asIntegers = (array: HeapFloats): HeapIntegers =>
  placed(new Int32Array(memory.buffer, array.address, array.length));
