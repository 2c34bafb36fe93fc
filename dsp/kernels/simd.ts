// The WebAssembly kernels, behind the signatures of their plain twins.
import { type HeapKernels, instantiateKernels, type KernelExport } from './instantiate.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';

export type Kernels = HeapKernels<typeof plain>;
type Exports = Record<keyof Kernels, KernelExport>;

function bind({ addToSum, interpolate, raisePeak, rampGain, takeFromSum }: Exports): Kernels {
  return {
    interpolate: (signal, channels, fraction, stride, strideFraction, weights, _taps, target, count) =>
      interpolate(signal.address, channels, fraction, stride, strideFraction, weights.address, target.address, count),
    raisePeak: (samples, count, peak) => raisePeak(samples.address, count, peak.address),
    addToSum: (sum, samples, count) => addToSum(sum.address, samples.address, count),
    takeFromSum: (sum, samples, target, count) => takeFromSum(sum.address, samples.address, target.address, count),
    rampGain: (samples, count, channels, gains) => rampGain(samples.address, count, channels, gains.address),
  };
}

const instance = instantiateKernels(MODULE_BYTES) as Exports | undefined;
export const simd: Kernels | undefined = instance && bind(instance);
