// Twin of ../plain/emphasis.ts.
import { accumulate, clamped, get, put } from '../../../dsp/kernels/assembly/vectors';

const EMPHASIS: f32 = 0.8;
const MAX_SAMPLE: f32 = 2;
const MIN_SAMPLE: f32 = 1e-10;

function withoutTiny(samples: v128): v128 {
  return v128.and(samples, f32x4.gt(f32x4.abs(samples), f32x4.splat(MIN_SAMPLE)));
}

export function emphasise(signal: usize, count: i32, last: usize): void {
  let before = v128.load32_splat(last);
  for (let i = 0; i < count; i += 4) {
    const samples = clamped(withoutTiny(get(signal, i)), MAX_SAMPLE);
    put(signal, i, accumulate(samples, v128.shuffle<f32>(before, samples, 3, 4, 5, 6), f32x4.splat(-EMPHASIS)));
    before = samples;
  }
  store<f32>(last, f32x4.extract_lane(before, 3));
}

export function deEmphasise(signal: usize, count: i32, last: usize): void {
  const zero = f32x4.splat(0);
  const squared = EMPHASIS * EMPHASIS;
  const decay = f32x4(EMPHASIS, squared, squared * EMPHASIS, squared * squared);
  let before = v128.load32_splat(last);
  for (let i = 0; i < count; i += 4) {
    // Two steps sum up within the vector, and a third adds what came before it.
    let samples = get(signal, i);
    samples = accumulate(samples, v128.shuffle<f32>(zero, samples, 3, 4, 5, 6), f32x4.splat(EMPHASIS));
    samples = accumulate(samples, v128.shuffle<f32>(zero, samples, 2, 3, 4, 5), f32x4.splat(squared));
    samples = accumulate(samples, before, decay);
    before = v128.shuffle<f32>(samples, samples, 3, 3, 3, 3);
    put(signal, i, clamped(samples, MAX_SAMPLE));
  }
  store<f32>(last, f32x4.extract_lane(withoutTiny(before), 0));
}
