// The codec's hot loops. Every array that they are given must come from the heap.
import * as plain from './plain/index.js';
import { type Kernels, simd } from './simd.js';

export { heapFloats, heapIntegers } from './heap.js';
export const kernels: Kernels = simd ?? { ...plain };

/** Whether the WebAssembly SIMD kernels are in use, rather than their slower TypeScript twins. */
export const usesSimd: boolean = simd !== undefined;
