// Twin of ../plain/coefficients.ts. Runs are short, so each coefficient first gets an entry in the work space, in the
// packet's order, and one tight loop codes those. It stops at a negative entry: a coefficient that has more than its
// symbol, or the end.
import { at, firstLanes, get, put } from '../../../dsp/kernels/assembly/vectors';
import {
  BUFFER,
  nextBytes,
  POSITION,
  PROBABILITY_BITS,
  RANGE,
  readAnySymbol,
  readBits,
  readExcess,
  ROW_BYTES,
  save,
  shiftIn,
  shiftOut,
  shortfall,
  symbolAt,
  VALUE,
  writeBits,
  writeExcess,
  writeSymbol,
} from './range-coder';

const RUN_FIELDS = 4;
const ESCAPE = 15;
const MAX_INDEX = 1 << 22;
const SIGNS_AT_ONCE = 12;

// An entry holds an address among the counts, above it the number of low bits, and then the sign bit.
const LOW_BITS_SHIFT = 24;
const ADDRESS_MASK = (1 << LOW_BITS_SHIFT) - 1;
// Where things are in the work space, in bytes, after the entries: the writer's indices, and a byte for each sign.
const INDICES = 4128;
const SIGNS = 2 * INDICES;

const CONSTANTS = memory.data<i32>([1, ESCAPE, i32.MIN_VALUE]);
/** For each of twelve signs, the first highest: its byte in a group, and its bit there. */
const SIGN_BYTES = memory.data<u8>([1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], 16);
const SIGN_BITS = memory.data<u8>([8, 4, 2, 1, 128, 64, 32, 16, 8, 4, 2, 1, 0, 0, 0, 0], 16);
// Signs are moved four bins at a time, by a swizzle for each set of lanes that have one.
/** From those lanes to bytes side by side. */
const GATHER = memory.data(16 * 4, 16);
/** From bytes side by side to the highest bytes of those lanes. */
const SPREAD = memory.data(16 * 16, 16);
for (let lanes = 0; lanes < 16; lanes++) {
  v128.store(SPREAD + 16 * lanes, i8x16.splat(-1));
  for (let lane = 0, taken = 0; lane < 4; lane++) {
    if (((lanes >> lane) & 1) == 0) continue;
    store<u8>(GATHER + 4 * lanes + taken, 4 * lane);
    store<u8>(SPREAD + 16 * lanes + 4 * lane + 3, taken++);
  }
}

/** The entry of a run's coefficients, with the address of the even quantiser's counts. */
function entryOf(run: usize, counts: usize): i32 {
  const lowBits = load<i32>(run, 12);
  return (<i32>at(counts, 2 * load<i32>(run, 8))) | (lowBits << LOW_BITS_SHIFT) | (-lowBits & i32.MIN_VALUE);
}

function lowBitsOf(entry: i32): i32 {
  return (entry >> LOW_BITS_SHIFT) & 31;
}

/** Writes the symbols from `entry` on, and returns where it stopped. */
function writeSymbols(coder: usize, entry: usize): usize {
  const digits = load<usize>(coder, BUFFER);
  let range = load<u32>(coder, RANGE);
  let low = load<u32>(coder, VALUE);
  let digit = at(digits, load<u32>(coder, POSITION));
  for (let counts = load<i32>(entry); counts >= 0; entry += 4, counts = load<i32>(entry)) {
    const unit = range >> PROBABILITY_BITS;
    const start = load<u32>(counts);
    range = unit * (load<u32>(counts, 4) - start);
    const shift = shortfall(range);
    low = shiftOut(digit, low + unit * start, shift);
    range <<= shift;
    digit += shift >> 1;
  }
  save(coder, range, low, (<u32>(digit - digits)) >> 2);
  return entry;
}

function writeLongIndex(coder: usize, entry: i32, index: i32): void {
  const lowBits = lowBitsOf(entry);
  inline.always(writeSymbol(coder, entry & ADDRESS_MASK, 0));
  if (index >> lowBits >= ESCAPE) writeExcess(coder, (index >> lowBits) - ESCAPE);
  if (lowBits > 0) inline.always(writeBits(coder, index & ((1 << lowBits) - 1), lowBits));
}

export function writeCoefficients(
  coder: usize,
  counts: usize,
  runs: usize,
  runCount: i32,
  points: usize,
  values: usize,
  quantised: usize,
  work: usize,
): void {
  const zero = i32x4.splat(0);
  const one = v128.load32_splat(CONSTANTS);
  const escape = v128.load32_splat(CONSTANTS, 4);
  let end = work;
  let lastSign = work + SIGNS;
  for (let run = runs; run < at(runs, RUN_FIELDS * runCount); run = at(run, RUN_FIELDS)) {
    const even = i32x4.splat(entryOf(run, counts));
    const start = load<i32>(run);
    const width = load<i32>(run, 4);
    for (let i = 0; i < width; i += 4) {
      const four = get(points, start + i);
      const indices = i32x4.shr_u(four, 1);
      const symbols = i32x4.min_u(i32x4.shr_u(indices, load<i32>(run, 12)), escape);
      const offsets = i32x4.add(i32x4.shl(v128.andnot(one, four), ctz(ROW_BYTES)), i32x4.shl(symbols, 2));
      put(end, i, v128.or(i32x4.add(even, offsets), i32x4.shl(i32x4.eq(symbols, escape), 31)));
      put(end + INDICES, i, indices);

      const inside = firstLanes(width - i);
      const signed = v128.and(i32x4.gt_s(four, one), inside);
      const negative = f32x4.lt(get(values, start + i), zero);
      const magnitudes = v128.and(i32x4.sub(four, one), signed);
      const floats = f32x4.convert_i32x4_s(i32x4.sub(v128.xor(magnitudes, negative), negative));
      put(quantised, start + i, v128.or(floats, v128.andnot(get(quantised, start + i), inside)));
      const lanes = i32x4.bitmask(signed);
      v128.store32_lane(lastSign, i8x16.swizzle(negative, v128.load32_zero(4 * lanes, GATHER)), 0);
      lastSign += popcnt(lanes);
    }
    end = at(end, width);
  }
  store<i32>(end, -1);

  for (let entry = work; entry < end;) {
    if (load<i32>(entry) >= 0) {
      entry = writeSymbols(coder, entry);
    } else {
      writeLongIndex(coder, load<i32>(entry), load<i32>(entry, INDICES));
      entry += 4;
    }
  }
  for (let sign = work + SIGNS; sign < lastSign; sign += SIGNS_AT_ONCE) {
    const count = min(SIGNS_AT_ONCE, <i32>(lastSign - sign));
    const bytes = v128.load(sign);
    const bits = i8x16.bitmask(v128.shuffle<u8>(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    inline.always(writeBits(coder, bits >> (16 - count), count));
  }
}

/**
 * Where the reader is in the trellis: the state doubled, plus `ROW_BYTES` if the quantiser after the present one is odd.
 * That does not depend on the present index, so its counts can be fetched early.
 */
const PLACE = memory.data(4, 4);
/** The next place, for a place plus the index's lowest bit. */
const NEXT_PLACES = memory.data(256);
for (let i = 0; i < 256; i++) {
  const state = (i >> 1) & 63;
  const next = ((state << 1) | ((popcnt(state & 0o53) ^ i) & 1)) & 63;
  store<u8>(NEXT_PLACES + i, 2 * next + oddOffset(4 * next));
}

/** `ROW_BYTES` if the quantiser at this place is odd, or else 0. */
function oddOffset(place: i32): i32 {
  return (popcnt(place & 0o24) & 1) * ROW_BYTES;
}

function nextPlace(place: i32, index: i32): i32 {
  return load<u8>(place | (index & 1), NEXT_PLACES);
}

/**
 * Reads symbols from `entry` on, and returns where it stopped, which may also be before a symbol that escapes. Each
 * entry becomes its index doubled, plus 1 if its quantiser is odd.
 */
function readSymbols(coder: usize, entry: usize): usize {
  const start = nextBytes(coder);
  let next = start;
  let range = load<u32>(coder, RANGE);
  let code = load<u32>(coder, VALUE);
  let place = load<i32>(PLACE);
  for (let odds = load<i32>(entry) + oddOffset(place); odds >= 0; entry += 4) {
    const unit = range >> PROBABILITY_BITS;
    const third = code - unit * load<u32>(odds, 12);
    let symbol: i32;
    // As `readSymbol` in range-coder.ts.
    if (<i32>third < 0) {
      const first = code - unit * load<u32>(odds, 4);
      const second = code - unit * load<u32>(odds, 8);
      code = min(min(code, first), second);
      range = code - max(max(first, second), third);
      symbol = 2 - (first >> 31) - (second >> 31);
    } else {
      if (code >= unit * load<u32>(odds, 4 * ESCAPE)) break;
      symbol = inline.always(symbolAt(odds, code / unit));
      code -= unit * load<u32>(at(odds, symbol));
      range = unit * (load<u32>(at(odds, symbol), 4) - load<u32>(at(odds, symbol)));
    }
    const shift = shortfall(range);
    code = shiftIn(next, code, shift);
    range <<= shift;
    next -= shift >> 3;
    store<i32>(entry, 2 * symbol + <i32>(odds != load<i32>(entry)));
    odds = load<i32>(entry, 4) + (place & ROW_BYTES);
    place = nextPlace(place, symbol);
  }
  save(coder, range, code, load<i32>(coder, POSITION) - <i32>(start - next));
  store<i32>(PLACE, place);
  return entry;
}

function readLongIndex(coder: usize, entry: usize): void {
  const place = load<i32>(PLACE);
  const lowBits = lowBitsOf(load<i32>(entry));
  let index = inline.always(readAnySymbol(coder, (load<i32>(entry) & ADDRESS_MASK) + oddOffset(place)));
  if (index == ESCAPE) index = min(ESCAPE + readExcess(coder), MAX_INDEX >> lowBits);
  if (lowBits > 0) index = (index << lowBits) + inline.always(readBits(coder, lowBits));
  store<i32>(entry, 2 * index + <i32>(oddOffset(place) != 0));
  store<i32>(PLACE, nextPlace(place, index));
}

/** Reads `count` signs, as a byte each that is all ones for a negative one. */
function readSigns(coder: usize, count: i32, signs: usize): void {
  for (; count > 0; count -= SIGNS_AT_ONCE, signs += SIGNS_AT_ONCE) {
    const group = min(count, SIGNS_AT_ONCE);
    const bits = inline.always(readBits(coder, group)) << (SIGNS_AT_ONCE - group);
    const places = v128.load(SIGN_BITS);
    v128.store(signs, i8x16.eq(v128.and(i8x16.swizzle(i32x4.splat(bits), v128.load(SIGN_BYTES)), places), places));
  }
}

export function readCoefficients(
  coder: usize,
  counts: usize,
  runs: usize,
  runCount: i32,
  quantised: usize,
  work: usize,
): void {
  const lastRun = at(runs, RUN_FIELDS * runCount);
  let end = work;
  for (let run = runs; run < lastRun; run = at(run, RUN_FIELDS)) {
    const entries = i32x4.splat(entryOf(run, counts));
    const width = load<i32>(run, 4);
    for (let i = 0; i < width; i += 8) {
      put(end, i, entries);
      put(end, i + 4, entries);
    }
    end = at(end, width);
  }
  put(end, 0, i32x4.splat(i32.MIN_VALUE));

  store<i32>(PLACE, 0);
  for (let entry = work; entry < end; entry += 4) {
    if (load<i32>(entry) >= 0) entry = readSymbols(coder, entry);
    if (entry < end) readLongIndex(coder, entry);
  }

  const one = v128.load32_splat(CONSTANTS);
  const signBit = v128.load32_splat(CONSTANTS, 8);
  let signCount = 0;
  for (let from = work; from < end; from += 16) signCount += popcnt(i32x4.bitmask(i32x4.gt_s(v128.load(from), one)));
  let sign = work + SIGNS;
  inline.always(readSigns(coder, signCount, sign));
  for (let run = runs, from = work; run < lastRun; from = at(from, load<i32>(run, 4)), run = at(run, RUN_FIELDS)) {
    const bins = at(quantised, load<i32>(run));
    for (let i = 0, width = load<i32>(run, 4); i < width; i += 4) {
      const inside = firstLanes(width - i);
      const doubled = get(from, i);
      const signed = v128.and(i32x4.gt_s(doubled, one), inside);
      const magnitudes = v128.and(i32x4.sub(doubled, i32x4.shl(v128.and(doubled, one), 1)), signed);
      const lanes = i32x4.bitmask(signed);
      const negative = v128.and(i8x16.swizzle(v128.load32_zero(sign), v128.load(16 * lanes, SPREAD)), signBit);
      put(bins, i, v128.or(v128.or(f32x4.convert_i32x4_s(magnitudes), negative), v128.andnot(get(bins, i), inside)));
      sign += popcnt(lanes);
    }
  }
}
