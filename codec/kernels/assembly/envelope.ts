// Twin of ../plain/envelope.ts.
import { at, firstLanes, get, pick, put } from '../../../dsp/kernels/assembly/vectors';
import {
  BIT,
  codeIfRoom,
  codeSigned,
  escapedCost,
  isRoomy,
  Reading,
  room,
  ROW_BYTES,
  toSigned,
  toSymbol,
  Writing,
} from './range-coder';

export const ANGLES = 16;
export const CENTRE = 4;
const STRENGTHS = 3;
const OCTAVE = 16;
const SIDE_KIND = 2;
const MAX_DEVIATION = 16 * OCTAVE;
const MIN_SIDE = -10 * OCTAVE;
/** The least and the greatest gain, and an integer level's unit, in octaves. */
const GAINS = memory.data<f32>([-32, 8, 1.0 / <f32>OCTAVE]);

export function codeStrengths(
  coder: usize,
  writes: bool,
  counts: usize,
  shareTable: usize,
  codedCount: i32,
  count: i32,
  strengths: usize,
  shares: usize,
  lostShares: usize,
): void {
  for (let band = 0, last = STRENGTHS; band < count; band++) {
    const odds = counts + ROW_BYTES * last;
    if (band >= codedCount) last = 0;
    else if (writes) last = inline.always(codeIfRoom<Writing>(coder, load<i32>(at(strengths, band)), odds));
    else last = inline.always(codeIfRoom<Reading>(coder, 0, odds));
    const share = load<f32>(at(shareTable, last));
    const lostShare = load<f32>(at(shareTable, last), 4 * STRENGTHS);
    store<i32>(at(strengths, band), last);
    store<f32>(at(shares, band), share);
    store<f32>(at(shares, count + band), share);
    store<f32>(at(lostShares, band), lostShare);
    store<f32>(at(lostShares, count + band), lostShare);
  }
}

export function turnSymbol(from: i32, to: i32): i32 {
  return toSymbol(((to - from) << 28) >> 28);
}

function codeAnglesAs<Direction>(coder: usize, counts: usize, count: i32, angles: usize): void {
  let odds = counts;
  let last = CENTRE;
  for (const end = at(angles, count); angles < end; angles += 4) {
    const symbol = inline.always(codeIfRoom<Direction>(coder, turnSymbol(last, load<i32>(angles)), odds));
    last = (last + toSigned(symbol)) & (ANGLES - 1);
    store<i32>(angles, last);
    odds = counts + select(2 * ROW_BYTES, ROW_BYTES, symbol);
  }
}

export function codeAngles(coder: usize, writes: bool, counts: usize, count: i32, angles: usize): void {
  if (writes) codeAnglesAs<Writing>(coder, counts, count, angles);
  else codeAnglesAs<Reading>(coder, counts, count, angles);
}

function chooseIndex(miss: i32, cell: i32, width: f32, rateWeight: f32, odds: usize, escape: i32): i32 {
  // Rounds the magnitude, halves towards the greater index.
  const sign = (miss >> 31) | 1;
  const index = sign * <i32>(<u32>(2 * sign * miss + cell + (miss >> 31)) / <u32>(2 * cell));
  const saving =
    inline.always(escapedCost(toSymbol(index), odds, escape)) -
    inline.always(escapedCost(toSymbol(index - sign), odds, escape));
  const error = cell * (cell + 2 * sign * (miss - index * cell));
  return index - (sign & -(<i32>(<f32>error * sqrt(width) < rateWeight * <f32>saving)));
}

// A channel's bands are laid out in the work space first, which leaves the coding loop few values to hold. These are
// the rows there, in bytes.
const ODDS = 128;
const CELLS = 256;
const WIDTHS = 384;
const ORIGINS = 512;

/** Codes the first row: the deviations from their origins. */
function codeOffsets<Direction>(
  coder: usize,
  guesses: usize,
  lowest: i32,
  escape: i32,
  rateWeight: f32,
  band: usize,
  end: usize,
): void {
  let last = load<i32>(guesses, 12);
  let beforeLast = last;
  let average = last;
  for (let index = 0; band < end; band += 4) {
    const odds = load<usize>(band, ODDS) + select(ROW_BYTES, 0, index);
    const cell = load<i32>(band, CELLS);
    const guess =
      (load<i32>(guesses) * last + load<i32>(guesses, 4) * beforeLast + load<i32>(guesses, 8) * average + 32) >> 6;
    index = 0;
    if (isBoolean<Direction>()) {
      const miss = load<i32>(band) - guess;
      if (<u32>(2 * miss + cell) >= <u32>(2 * cell)) {
        index = inline.always(chooseIndex(miss, cell, load<f32>(band, WIDTHS), rateWeight, odds, escape));
      }
    }
    index = inline.always(codeSigned<Direction>(coder, index, odds, escape));
    beforeLast = last;
    last = guess + index * cell;
    if (!isRoomy<Direction>(coder) && room<Direction>(coder) < BIT) last -= OCTAVE;
    last = max(lowest, min(MAX_DEVIATION, last));
    average += (last - average) >> 2;
    store<i32>(band, last);
  }
}

export function codeDeviations(
  coder: usize,
  writes: bool,
  counts: usize,
  escape: i32,
  widths: usize,
  cells: usize,
  guesses: usize,
  drops: usize,
  rateWeight: usize,
  kind: i32,
  level: i32,
  count: i32,
  strengths: usize,
  expected: usize,
  wantedLevels: usize,
  deviations: usize,
  amplitudes: usize,
  work: usize,
): void {
  const side = kind == SIDE_KIND;
  const first = side ? count : 0;
  const lowest = side ? MIN_SIDE : -MAX_DEVIATION;
  const levels = i32x4.splat(level);
  for (let i = 0; i < count; i += 4) {
    const band = at(work, i);
    const width = get(widths, i);
    const narrowness = i32x4.add(f32x4.lt(width, f32x4.splat(8)), f32x4.lt(width, f32x4.splat(16)));
    const widest = i32x4.splat(<i32>counts + (6 * kind + 4) * ROW_BYTES);
    const origins = side ? get(deviations, i) : i32x4.neg(pick(v128.load(drops), get(strengths, i)));
    v128.store(band, i32x4.add(widest, i32x4.shl(narrowness, ctz(2 * ROW_BYTES))), ODDS);
    v128.store(band, get(cells, first + i), CELLS);
    v128.store(band, origins, ORIGINS);
    if (!writes) continue;
    const wanted = f32x4.floor(
      f32x4.add(f32x4.mul(get(wantedLevels, first + i), f32x4.splat(<f32>OCTAVE)), f32x4.splat(0.5)),
    );
    const offsets = i32x4.sub(i32x4.sub(i32x4.trunc_sat_f32x4_s(wanted), levels), origins);
    v128.store(band, i32x4.max_s(i32x4.splat(lowest), i32x4.min_s(i32x4.splat(MAX_DEVIATION), offsets)));
    v128.store(band, width, WIDTHS);
  }

  const weights = at(guesses, 4 * kind);
  if (writes) codeOffsets<Writing>(coder, weights, lowest, escape, load<f32>(rateWeight), work, at(work, count));
  else codeOffsets<Reading>(coder, weights, lowest, escape, 0, work, at(work, count));

  for (let i = 0; i < count; i += 4) {
    const four = v128.and(i32x4.add(get(work, i), get(work + ORIGINS, i)), firstLanes(count - i));
    const own = f32x4.mul(f32x4.convert_i32x4_s(i32x4.add(four, levels)), v128.load32_splat(GAINS, 8));
    const gain = f32x4.pmin(f32x4.add(own, get(expected, first + i)), v128.load32_splat(GAINS, 4));
    put(deviations, first + i, four);
    put(amplitudes, first + i, f32x4.pmax(gain, v128.load32_splat(GAINS)));
  }
}
