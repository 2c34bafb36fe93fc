// Twin of ../plain/emphasis.ts.
import { accumulate, at, getSplat } from '../../../dsp/kernels/assembly/vectors';

/** The first four powers of the emphasis; the greatest sample and the least; the least that is not made zero. */
const CONSTANTS = memory.data<f32>([0.8, 0.64, 0.512, 0.4096, 2, -2, 1e-10], 16);

function withoutTiny(samples: v128, least: v128): v128 {
  return v128.and(samples, f32x4.gt(f32x4.abs(samples), least));
}

export function emphasise(signal: usize, count: i32, last: usize): void {
  const emphasis = getSplat(CONSTANTS, 0);
  const highest = getSplat(CONSTANTS, 4);
  const lowest = getSplat(CONSTANTS, 5);
  const least = getSplat(CONSTANTS, 6);
  let before = v128.load32_splat(last);
  for (const end = at(signal, count); signal < end; signal += 16) {
    const samples = f32x4.pmax(f32x4.pmin(withoutTiny(v128.load(signal), least), highest), lowest);
    v128.store(signal, f32x4.sub(samples, f32x4.mul(v128.shuffle<f32>(before, samples, 3, 4, 5, 6), emphasis)));
    before = samples;
  }
  store<f32>(last, f32x4.extract_lane(before, 3));
}

export function deEmphasise(signal: usize, count: i32, last: usize): void {
  const zero = f32x4.splat(0);
  const decay = v128.load(CONSTANTS);
  const emphasis = getSplat(CONSTANTS, 0);
  const squared = getSplat(CONSTANTS, 1);
  const highest = getSplat(CONSTANTS, 4);
  const lowest = getSplat(CONSTANTS, 5);
  let before = v128.load32_splat(last);
  for (const end = at(signal, count); signal < end; signal += 16) {
    // Two steps sum up within the vector, and a third adds what came before it.
    let samples = v128.load(signal);
    samples = accumulate(samples, v128.shuffle<f32>(zero, samples, 3, 4, 5, 6), emphasis);
    samples = accumulate(samples, v128.shuffle<f32>(zero, samples, 2, 3, 4, 5), squared);
    samples = accumulate(samples, before, decay);
    before = v128.shuffle<f32>(samples, samples, 3, 3, 3, 3);
    v128.store(signal, f32x4.pmax(f32x4.pmin(samples, highest), lowest));
  }
  store<f32>(last, f32x4.extract_lane(withoutTiny(before, getSplat(CONSTANTS, 6)), 0));
}
