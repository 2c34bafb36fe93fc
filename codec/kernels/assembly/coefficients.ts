// Twin of ../plain/coefficients.ts, with the steps of ../../entropy/range-coder.ts written out. They hardly branch,
// since no branch on a well-coded symbol can be foreseen.
import { at, firstLanes, get, put } from '../../../dsp/kernels/assembly/vectors';

const RUN_FIELDS = 4;
const ESCAPE = 15;
const MAX_INDEX = 1 << 22;
const SIGNS_AT_ONCE = 12;
const PROBABILITY_BITS = 15;
const LENGTH_BITS = 4;
/** From the even quantiser's counts to the odd one's. */
const ODD_SHIFT = 7;

// A coder's registers, in bytes.
const RANGE = 0;
const VALUE = 4;
/** For a decoder, the bytes that are left. */
const POSITION = 8;
/** Where a decoder is in the trellis. */
const STATE = 12;

const ONE = memory.data<i32>([1]);
// Signs are moved four bins at a time, by tables for each set of lanes that have one.
/** From a bit for each lane to those of the set side by side, the first lane's highest. */
const GATHERED = memory.data(16 * 16);
/** From the next four signs, the first highest, to a byte for each lane. */
const SPREAD = memory.data(16 * 16 * 4);
for (let i = 0; i < 256; i++) {
  for (let lane = 0, taken = 0; lane < 4; lane++) {
    if (((i >> (4 + lane)) & 1) == 0) continue;
    store<u8>(GATHERED + i, (load<u8>(GATHERED + i) << 1) | ((i >> lane) & 1));
    store<u8>(SPREAD + 4 * i + lane, (i >> (3 - taken++)) & 1);
  }
}

/** The bits, in whole bytes, by which a range has to grow. */
function shortfall(range: u32): u32 {
  return (clz(range) - 2) & ~7;
}

/** Stores both digits that `low` may be about to lose, and returns what is left of it. */
function shiftOut(digit: usize, low: u32, shift: u32): u32 {
  store<u32>(digit, low >> 16);
  store<u32>(digit, (low >> 8) & 255, 4);
  return select<u32>((low << shift) & 0xffffff, low, shift);
}

function writeBits(coder: usize, digits: usize, value: u32, bits: i32): void {
  const unit = load<u32>(coder, RANGE) >> bits;
  const shift = shortfall(unit);
  const position = load<u32>(coder, POSITION);
  store<u32>(coder, shiftOut(at(digits, position), load<u32>(coder, VALUE) + unit * value, shift), VALUE);
  store<u32>(coder, unit << shift, RANGE);
  store<u32>(coder, position + (shift >> 3), POSITION);
}

function save(coder: usize, range: u32, value: u32, position: u32): void {
  store<u32>(coder, range, RANGE);
  store<u32>(coder, value, VALUE);
  store<u32>(coder, position, POSITION);
}

/** Writes the symbols of the points from `point` up to `end`, or up to one that escapes. Returns where it stopped. */
function writeSymbols(coder: usize, digits: usize, row: usize, lowBits: i32, point: usize, end: usize): usize {
  let range = load<u32>(coder, RANGE);
  let low = load<u32>(coder, VALUE);
  let digit = at(digits, load<u32>(coder, POSITION));
  let high: i32;
  do {
    high = load<i32>(point) >> (lowBits + 1);
    const counts = at(row + ((~load<i32>(point) & 1) << ODD_SHIFT), min(high, ESCAPE));
    const unit = range >> PROBABILITY_BITS;
    range = unit * (load<u32>(counts, 4) - load<u32>(counts));
    const shift = shortfall(range);
    low = shiftOut(digit, low + unit * load<u32>(counts), shift);
    range <<= shift;
    digit += shift >> 1;
    point += 4;
  } while (point < end && high < ESCAPE);
  save(coder, range, low, (<u32>(digit - digits)) >> 2);
  return point;
}

function writeRun(coder: usize, digits: usize, row: usize, lowBits: i32, point: usize, end: usize): void {
  while (point < end) {
    point = writeSymbols(coder, digits, row, lowBits, point, lowBits > 0 ? point : end);
    const index = load<i32>(point - 4) >> 1;
    const excess = (index >> lowBits) - ESCAPE + 1;
    if (excess > 0) {
      const bits = 31 - clz(excess);
      writeBits(coder, digits, bits, LENGTH_BITS);
      writeBits(coder, digits, excess - (1 << bits), bits);
    }
    if (lowBits > 0) writeBits(coder, digits, index & ((1 << lowBits) - 1), lowBits);
  }
}

export function writeCoefficients(
  coder: usize,
  digits: usize,
  counts: usize,
  runs: usize,
  runCount: i32,
  points: usize,
  values: usize,
  quantised: usize,
): void {
  const lastRun = at(runs, RUN_FIELDS * runCount);
  for (let run = runs; run < lastRun; run = at(run, RUN_FIELDS)) {
    const start = at(points, load<i32>(run));
    writeRun(coder, digits, at(counts, 2 * load<i32>(run, 8)), load<i32>(run, 12), start, at(start, load<i32>(run, 4)));
  }
  const zero = i32x4.splat(0);
  const one = v128.load32_splat(ONE);
  let signs = 0;
  let count = 0;
  for (let run = runs; run < lastRun; run = at(run, RUN_FIELDS)) {
    for (let i = load<i32>(run), end = i + load<i32>(run, 4); i < end; i += 4) {
      const inside = firstLanes(end - i);
      const magnitudes = v128.and(i32x4.max_s(i32x4.sub(get(points, i), one), zero), inside);
      const signed = i32x4.gt_s(magnitudes, zero);
      const negative = v128.and(f32x4.lt(get(values, i), zero), signed);
      const four = f32x4.convert_i32x4_s(i32x4.sub(v128.xor(magnitudes, negative), negative));
      put(quantised, i, v128.bitselect(four, get(quantised, i), inside));
      const lanes = i32x4.bitmask(signed);
      signs = (signs << popcnt(lanes)) | load<u8>(GATHERED + 16 * lanes + i32x4.bitmask(negative));
      count += popcnt(lanes);
      if (count < SIGNS_AT_ONCE) continue;
      count -= SIGNS_AT_ONCE;
      inline.always(writeBits(coder, digits, signs >> count, SIGNS_AT_ONCE));
      signs &= (1 << count) - 1;
    }
  }
  writeBits(coder, digits, signs, count);
}

/** `code`, moved up by `shift` and filled up from the packet, which lies backwards with zeros before it. */
function shiftIn(packet: usize, left: i32, code: u32, shift: u32): u32 {
  return (code << shift) | ((<u32>load<u16>(packet + max(left, 0))) >> (16 - shift));
}

function readBits(coder: usize, packet: usize, bits: i32): i32 {
  const unit = load<u32>(coder, RANGE) >> bits;
  const code = min(load<u32>(coder, VALUE), (unit << bits) - 1);
  const value = code / unit;
  const shift = shortfall(unit);
  const left = load<i32>(coder, POSITION);
  save(coder, unit << shift, shiftIn(packet, left, code - unit * value, shift), left - (shift >> 3));
  return value;
}

function nextState(state: i32, index: i32): i32 {
  return (state << 1) | ((popcnt(state & 0o53) ^ index) & 1);
}

function readRest(coder: usize, packet: usize, symbol: i32, lowBits: i32): i32 {
  if (symbol == ESCAPE) {
    const bits = readBits(coder, packet, LENGTH_BITS);
    symbol = min(ESCAPE + (1 << bits) - 1 + readBits(coder, packet, bits), MAX_INDEX >> lowBits);
  }
  return lowBits > 0 ? (symbol << lowBits) + readBits(coder, packet, lowBits) : symbol;
}

/** How many of sixteen counts, each times `unit`, are at most `code`. */
function countUnder(counts: usize, unit: u32, code: u32): i32 {
  const limit = i32x4.splat(code / unit);
  const low = i16x8.narrow_i32x4_s(i32x4.gt_s(v128.load(counts), limit), i32x4.gt_s(v128.load(counts, 16), limit));
  const high = i16x8.narrow_i32x4_s(i32x4.gt_s(v128.load(counts, 32), limit), i32x4.gt_s(v128.load(counts, 48), limit));
  return ctz(i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)));
}

/**
 * Reads symbols as the indices from `index` up to `end`, or up to one that escapes, and returns where it stopped. Each
 * is stored doubled, plus 1 if its quantiser is odd. The trellis is left before the last one, which may go on.
 */
function readSymbols(coder: usize, packet: usize, row: usize, state: i32, index: usize, end: usize): usize {
  let range = load<u32>(coder, RANGE);
  let code = load<u32>(coder, VALUE);
  let left = load<i32>(coder, POSITION);
  while (true) {
    const odd = popcnt(state & 0o12) & 1;
    const odds = row + (odd << ODD_SHIFT);
    const unit = range >> PROBABILITY_BITS;
    const first = unit * load<u32>(odds, 4);
    const second = unit * load<u32>(odds, 8);
    let symbol = <i32>(code >= first);
    // Most symbols are 0 or 1.
    if (code < second) {
      range = select<u32>(second - first, first, symbol);
      code -= first & -symbol;
    } else {
      code = min(code, (unit << PROBABILITY_BITS) - 1);
      symbol = inline.always(countUnder(odds + 4, unit, code));
      range = unit * (load<u32>(at(odds, symbol), 4) - load<u32>(at(odds, symbol)));
      code -= unit * load<u32>(at(odds, symbol));
      if (symbol == ESCAPE) end = index;
    }
    const shift = shortfall(range);
    code = shiftIn(packet, left, code, shift);
    range <<= shift;
    left -= shift >> 3;
    store<i32>(index, 2 * symbol + odd);
    index += 4;
    if (index >= end) break;
    state = nextState(state, symbol);
  }
  save(coder, range, code, left);
  store<i32>(coder, state, STATE);
  return index;
}

export function readCoefficients(
  coder: usize,
  packet: usize,
  counts: usize,
  runs: usize,
  runCount: i32,
  quantised: usize,
  work: usize,
): void {
  const lastRun = at(runs, RUN_FIELDS * runCount);
  let state = 0;
  let next = work;
  for (let run = runs; run < lastRun; run = at(run, RUN_FIELDS)) {
    const row = at(counts, 2 * load<i32>(run, 8));
    const lowBits = load<i32>(run, 12);
    for (const end = at(next, load<i32>(run, 4)); next < end;) {
      next = readSymbols(coder, packet, row, state, next, lowBits > 0 ? next : end);
      const last = load<i32>(next - 4);
      const index = inline.always(readRest(coder, packet, last >> 1, lowBits));
      store<i32>(next - 4, 2 * index + (last & 1));
      state = nextState(load<i32>(coder, STATE), index);
    }
  }

  const zero = i32x4.splat(0);
  const one = v128.load32_splat(ONE);
  let unread = 0;
  put(next, 0, zero);
  for (let from = work; from < next; from += 16) unread += popcnt(i32x4.bitmask(i32x4.gt_s(v128.load(from), one)));
  // The signs that have been read wait in the highest bits.
  let signs: u32 = 0;
  let count = 0;
  for (let run = runs, from = work; run < lastRun; from = at(from, load<i32>(run, 4)), run = at(run, RUN_FIELDS)) {
    const bins = at(quantised, load<i32>(run));
    for (let i = 0, width = load<i32>(run, 4); i < width; i += 4) {
      if (count < 4 && unread > 0) {
        const group = min(unread, SIGNS_AT_ONCE);
        count += group;
        unread -= group;
        signs |= inline.always(readBits(coder, packet, group)) << (32 - count);
      }
      const inside = firstLanes(width - i);
      const doubled = v128.and(get(from, i), inside);
      const magnitudes = i32x4.max_s(i32x4.sub(doubled, i32x4.shl(v128.and(doubled, one), 1)), zero);
      const lanes = i32x4.bitmask(i32x4.gt_s(doubled, one));
      const negative = i32x4.shl(i32x4.extend_low_i16x8_u(v128.load8x8_u(SPREAD + 64 * lanes + 4 * (signs >> 28))), 31);
      put(bins, i, v128.bitselect(v128.or(f32x4.convert_i32x4_s(magnitudes), negative), get(bins, i), inside));
      signs <<= popcnt(lanes);
      count -= popcnt(lanes);
    }
  }
}
