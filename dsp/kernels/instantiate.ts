// Loads a module of kernels onto the heap. The mixer's module and the codec's both work there.
import { memory as heapMemory, type OnHeap, webAssembly } from './heap.js';

type AllOnHeap<List> = {
  [Key in keyof List]: List[Key] extends ArrayBufferView
    ? OnHeap<List[Key]>
    : List[Key] extends Record<keyof List[Key], ArrayBufferView> & object
      ? AllOnHeap<List[Key]>
      : List[Key];
};

/** The signatures of a set of plain kernels, with every array on the heap. */
export type HeapKernels<Plain extends Record<keyof Plain, (...values: never[]) => unknown>> = {
  -readonly [Name in keyof Plain]: (...values: AllOnHeap<Parameters<Plain[Name]>>) => ReturnType<Plain[Name]>;
};

export type KernelExport = (...addressesAndCounts: number[]) => number;

/** The module's exports. Undefined if the engine has no SIMD, or a content security policy forbids WebAssembly. */
export function instantiateKernels(moduleBytes: Uint8Array, memory = heapMemory): unknown {
  try {
    return webAssembly && new webAssembly.Instance(new webAssembly.Module(moduleBytes), { env: { memory } }).exports;
  } catch {
    return undefined;
  }
}
