// Memory for converting between rates, with an instance of the kernels that works in it. The filters' tables are too
// large for the heap, and most threads never need one, so it is made on first use.
import { type HeapFloats, webAssembly } from './heap.js';
import * as plain from './plain/index.js';
import { type Kernels, simdKernelsIn } from './simd.js';

const PAGE_BYTES = 65536;
const PAGES = 64;
/** Above the longest filter, which takes 768 kHz to 1 kHz, and a block of input. */
const INPUT_FLOATS = 98_304;
const OUTPUT_FLOATS = 8192;
// Addresses. The first page is for the module's constants.
const INPUT = PAGE_BYTES;
const OUTPUT = INPUT + 4 * INPUT_FLOATS;
const TABLES = OUTPUT + 4 * OUTPUT_FLOATS;
const END = PAGES * PAGE_BYTES;

export class FilterMemory {
  /** The most weights that a table may have. */
  static readonly TABLE_FLOATS = (END - TABLES) / 4;
  readonly kernels: Kernels;
  readonly input: HeapFloats;
  readonly output: HeapFloats;
  private readonly buffer: ArrayBuffer;
  private copies = new WeakMap<Float32Array, HeapFloats>();
  private used = TABLES;

  constructor() {
    let memory: { buffer: ArrayBuffer } | undefined;
    try {
      memory = webAssembly && new webAssembly.Memory({ initial: PAGES, maximum: PAGES });
    } catch {
      // The address space is limited, so the plain kernels will serve.
    }
    this.buffer = memory?.buffer ?? new ArrayBuffer(END);
    this.kernels = (memory && simdKernelsIn(memory)) ?? { ...plain };
    this.input = this.floatsAt(INPUT, INPUT_FLOATS);
    this.output = this.floatsAt(OUTPUT, OUTPUT_FLOATS);
  }

  /** The table's copy in this memory, good until the next call. When it is full, all copies are dropped. */
  place(table: Float32Array): HeapFloats {
    let copy = this.copies.get(table);
    if (copy) return copy;
    if (this.used + table.byteLength > END) {
      this.copies = new WeakMap();
      this.used = TABLES;
    }
    copy = this.floatsAt(this.used, table.length);
    copy.set(table);
    this.used += table.byteLength;
    this.copies.set(table, copy);
    return copy;
  }

  private floatsAt(address: number, length: number): HeapFloats {
    return Object.assign(new Float32Array(this.buffer, address, length), { address });
  }
}

let shared: FilterMemory | undefined;

/** The thread's own. */
export const filterMemory = (): FilterMemory => (shared ??= new FilterMemory());
