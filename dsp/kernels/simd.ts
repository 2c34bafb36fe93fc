// The WebAssembly kernels, behind the signatures of their plain twins.
import { type HeapKernels, instantiateKernels, type KernelExport } from './instantiate.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';

export type Kernels = HeapKernels<typeof plain>;
type Exports = Record<keyof Kernels, KernelExport>;

function bind({ addToSum, interpolate, polyphase, raisePeak, rampGain, takeFromSum }: Exports): Kernels {
  return {
    interpolate: (signal, channels, fraction, stride, strideFraction, weights, taps, target, count) =>
      interpolate(
        signal.address,
        channels,
        fraction,
        stride,
        strideFraction,
        weights.address,
        taps,
        target.address,
        count,
      ),
    polyphase: (signal, phases, phase, step, weights, rows, taps, target, count) =>
      polyphase(signal.address, phases, phase, step, weights.address, rows, taps, target.address, count),
    raisePeak: (samples, count, peak) => raisePeak(samples.address, count, peak.address),
    addToSum: (sum, samples, count) => addToSum(sum.address, samples.address, count),
    takeFromSum: (sum, samples, target, count) => takeFromSum(sum.address, samples.address, target.address, count),
    rampGain: (samples, count, channels, gains) => rampGain(samples.address, count, channels, gains.address),
  };
}

/** Kernels that work in this memory, or else on the heap. Undefined where WebAssembly cannot run them. */
export function simdKernelsIn(memory?: { buffer: ArrayBuffer }): Kernels | undefined {
  const instance = instantiateKernels(MODULE_BYTES, memory) as Exports | undefined;
  return instance && bind(instance);
}

export const simd: Kernels | undefined = simdKernelsIn();
