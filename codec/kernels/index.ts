// The codec's hot loops.
import * as plain from './plain/index.js';
import { type Kernels, simd } from './simd.js';

export type { HeapDoubles, HeapFloats, HeapIntegers, OnHeap } from '../../dsp/kernels/heap.js';
export { asIntegers, heapBytes, heapDoubles, heapFloats, heapIntegers, heapView } from '../../dsp/kernels/heap.js';
export const kernels: Kernels = simd ?? { ...plain };

/** Whether the WebAssembly SIMD kernels are in use, rather than their slower TypeScript twins. */
export const usesSimd: boolean = simd !== undefined;
