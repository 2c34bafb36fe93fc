// The hot loops of the mixer and the resampler.
import * as plain from './plain/index.js';
import { type Kernels, simd } from './simd.js';

export type { HeapDoubles, HeapFloats, HeapIntegers, OnHeap } from './heap.js';
export { heapBytes, heapDoubles, heapFloats, heapIntegers, heapView } from './heap.js';
export const kernels: Kernels = simd ?? { ...plain };
