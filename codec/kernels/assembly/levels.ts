// Twin of ../plain/levels.ts. The series are as exact as single precision.
import { accumulate, get, getSplat, put } from '../../../dsp/kernels/assembly/vectors';

const LOG = memory.data<f32>([1, 1.0 / 3, 1.0 / 5, 1.0 / 7, 0.70710678, 0.5, 1.44269504]);
const EXP = memory.data<f32>([1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 0.69314718, 12582912]);

/** table[index] + x · rest */
function horner(table: usize, index: i32, x: v128, rest: v128): v128 {
  return accumulate(getSplat(table, index), x, rest);
}

export function levelOf(power: v128): v128 {
  // Splits off the power of two that leaves a factor m between √½ and √2. Then ln m = 2·artanh((m − 1)/(m + 1)).
  const one = getSplat(LOG, 0);
  const exponent = i32x4.shr_s(i32x4.sub(power, getSplat(LOG, 4)), 23);
  const factor = i32x4.sub(power, i32x4.shl(exponent, 23));
  const x = f32x4.div(f32x4.sub(factor, one), f32x4.add(factor, one));
  const square = f32x4.mul(x, x);
  const series = horner(LOG, 0, square, horner(LOG, 1, square, horner(LOG, 2, square, getSplat(LOG, 3))));
  const whole = f32x4.mul(f32x4.convert_i32x4_s(exponent), getSplat(LOG, 5));
  return accumulate(whole, f32x4.mul(x, getSplat(LOG, 6)), series);
}

export function amplitudeOf(level: v128): v128 {
  // Adding 1.5 · 2²³ leaves the nearest integer in the low bits. The rest, times ln 2, goes into the series of exp.
  const rounded = f32x4.add(level, getSplat(EXP, 8));
  const x = f32x4.mul(f32x4.sub(level, f32x4.sub(rounded, getSplat(EXP, 8))), getSplat(EXP, 7));
  const tail = horner(EXP, 3, x, horner(EXP, 4, x, horner(EXP, 5, x, getSplat(EXP, 6))));
  const series = horner(EXP, 0, x, horner(EXP, 0, x, horner(EXP, 1, x, horner(EXP, 2, x, tail))));
  return i32x4.add(series, i32x4.shl(rounded, 23));
}

export function toLevels(values: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) put(values, i, inline.always(levelOf(get(values, i))));
}

export function toAmplitudes(values: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) put(values, i, inline.always(amplitudeOf(get(values, i))));
}
