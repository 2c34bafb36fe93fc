// Twin of ../plain/levels.ts. The series are as exact as single precision.
import { accumulate, get, put } from '../../../dsp/kernels/assembly/vectors';

/** constant + x · rest */
function horner(constant: f32, x: v128, rest: v128): v128 {
  return accumulate(f32x4.splat(constant), x, rest);
}

export function levelOf(power: v128): v128 {
  // Splits off the power of two that leaves a factor m between √½ and √2. Then ln m = 2·artanh((m − 1)/(m + 1)).
  const one = f32x4.splat(1);
  const exponent = i32x4.shr_s(i32x4.sub(power, f32x4.splat(Mathf.SQRT1_2)), 23);
  const factor = i32x4.sub(power, i32x4.shl(exponent, 23));
  const x = f32x4.div(f32x4.sub(factor, one), f32x4.add(factor, one));
  const square = f32x4.mul(x, x);
  const series = horner(1, square, horner(1.0 / 3, square, horner(1.0 / 5, square, f32x4.splat(1.0 / 7))));
  const whole = f32x4.mul(f32x4.convert_i32x4_s(exponent), f32x4.splat(0.5));
  return accumulate(whole, f32x4.mul(x, f32x4.splat(Mathf.LOG2E)), series);
}

export function toLevels(values: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) put(values, i, inline.always(levelOf(get(values, i))));
}

export function toAmplitudes(values: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) {
    const whole = f32x4.nearest(get(values, i));
    const x = f32x4.mul(f32x4.sub(get(values, i), whole), f32x4.splat(Mathf.LN2));
    const tail = horner(1.0 / 24, x, horner(1.0 / 120, x, horner(1.0 / 720, x, f32x4.splat(1.0 / 5040))));
    const series = horner(1, x, horner(1, x, horner(1.0 / 2, x, horner(1.0 / 6, x, tail))));
    put(values, i, i32x4.add(series, i32x4.shl(i32x4.trunc_sat_f32x4_s(whole), 23)));
  }
}
