// The steps of ../../entropy/range-coder.ts and integers.ts, on the registers that a coder lends. They hardly branch,
// since no branch on a well-coded symbol can be foreseen. `odds` is the address of a row of cumulative counts.
import { at } from '../../../dsp/kernels/assembly/vectors';

export const BIT = 16;
export const PROBABILITY_BITS = 15;
/** Bytes from one row of counts to the next. */
export const ROW_BYTES = 128;
const LENGTH_BITS = 4;
const WINDOW_BYTES = 3;
const ROOMY_BYTES = 3;

// A coder's registers, in bytes.
export const RANGE = 0;
export const VALUE = 4;
/** The bytes that an encoder has written, or that a decoder has left. */
export const POSITION = 8;
/** The address of an encoder's digits, or of a decoder's reversed packet. */
export const BUFFER = 12;
/** The size of an encoder's packet. */
const SIZE = 16;

// A function with a `Direction` is compiled twice, once for each of these.
export type Writing = bool;
export type Reading = i32;

const LOG_OF_MANTISSA = memory.data(256);
for (let i = 0; i < 256; i++) {
  let power = 1 + <f64>i / 256;
  for (let squaring = 0; squaring < 4; squaring++) power *= power;
  store<u8>(LOG_OF_MANTISSA + i, 31 - clz(<i32>power));
}

function log2Floor(value: u32): i32 {
  const zeros = clz(value);
  return (31 - zeros) * BIT + <i32>load<u8>(((value << zeros) >> 23) & 255, LOG_OF_MANTISSA);
}

export function symbolCost(odds: usize, symbol: i32): i32 {
  return PROBABILITY_BITS * BIT + 1 - log2Floor(load<u32>(at(odds, symbol), 4) - load<u32>(at(odds, symbol)));
}

export function toSymbol(value: i32): i32 {
  return (value << 1) ^ (value >> 31);
}

export function toSigned(symbol: i32): i32 {
  return (symbol >> 1) ^ -(symbol & 1);
}

function bytesLeft<Direction>(coder: usize): i32 {
  const position = load<i32>(coder, POSITION);
  return isBoolean<Direction>() ? load<i32>(coder, SIZE) - WINDOW_BYTES - position : position;
}

export function room<Direction>(coder: usize): i32 {
  return 8 * BIT * bytesLeft<Direction>(coder) + log2Floor(load<u32>(coder, RANGE));
}

export function isRoomy<Direction>(coder: usize): bool {
  return bytesLeft<Direction>(coder) >= ROOMY_BYTES;
}

/** The bits, in whole bytes, by which a range has to grow. */
export function shortfall(range: u32): u32 {
  return (clz(range) - 2) & ~7;
}

export function save(coder: usize, range: u32, value: u32, position: u32): void {
  store<u32>(coder, range, RANGE);
  store<u32>(coder, value, VALUE);
  store<u32>(coder, position, POSITION);
}

/** Stores both digits that `low` may be about to lose, and returns what is left of it. */
export function shiftOut(digit: usize, low: u32, shift: u32): u32 {
  store<u32>(digit, low >> 16);
  store<u32>(digit, (low >> 8) & 255, 4);
  return select<u32>((low << shift) & 0xffffff, low, shift);
}

function narrowWriter(coder: usize, offset: u32, width: u32): void {
  const shift = shortfall(width);
  const position = load<u32>(coder, POSITION);
  const low = shiftOut(at(load<usize>(coder, BUFFER), position), load<u32>(coder, VALUE) + offset, shift);
  save(coder, width << shift, low, position + (shift >> 3));
}

export function writeBits(coder: usize, value: u32, bits: i32): void {
  const unit = load<u32>(coder, RANGE) >> bits;
  inline.always(narrowWriter(coder, unit * value, unit));
}

export function writeSymbol(coder: usize, odds: usize, symbol: i32): void {
  const unit = load<u32>(coder, RANGE) >> PROBABILITY_BITS;
  const start = load<u32>(at(odds, symbol));
  inline.always(narrowWriter(coder, unit * start, unit * (load<u32>(at(odds, symbol), 4) - start)));
}

export function writeExcess(coder: usize, excess: i32): void {
  const bits = 31 - clz(excess + 1);
  writeBits(coder, bits, LENGTH_BITS);
  writeBits(coder, excess + 1 - (1 << bits), bits);
}

/** `code`, moved up by `shift` and filled up from the two bytes at `next`. The packet lies backwards. */
export function shiftIn(next: usize, code: u32, shift: u32): u32 {
  return <u32>(((((<u64>code) << 16) | load<u16>(next)) << shift) >> 16);
}

/** Where a decoder's next two bytes are. Past the packet's end they are zeros. */
export function nextBytes(coder: usize): usize {
  return load<usize>(coder, BUFFER) + max(load<i32>(coder, POSITION), 0);
}

function narrowReader(coder: usize, code: u32, width: u32): void {
  const shift = shortfall(width);
  const filled = shiftIn(nextBytes(coder), code, shift);
  const left = load<i32>(coder, POSITION) - (shift >> 3);
  save(coder, width << shift, filled, left);
}

export function readBits(coder: usize, bits: i32): i32 {
  const unit = load<u32>(coder, RANGE) >> bits;
  const code = min(load<u32>(coder, VALUE), (unit << bits) - 1);
  const value = code / unit;
  inline.always(narrowReader(coder, code - unit * value, unit));
  return value;
}

export function readBit(coder: usize): i32 {
  const unit = load<u32>(coder, RANGE) >> 1;
  const code = min(load<u32>(coder, VALUE), 2 * unit - 1);
  const value = <i32>(code >= unit);
  inline.always(narrowReader(coder, code - (unit & -value), unit));
  return value;
}

/** The symbol, of up to 16, whose counts hold `count`. */
export function symbolAt(odds: usize, count: u32): i32 {
  const limit = i32x4.splat(count);
  const low = i16x8.narrow_i32x4_s(i32x4.gt_s(v128.load(odds, 4), limit), i32x4.gt_s(v128.load(odds, 20), limit));
  const high = i16x8.narrow_i32x4_s(i32x4.gt_s(v128.load(odds, 36), limit), i32x4.gt_s(v128.load(odds, 52), limit));
  return ctz(i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)));
}

/** Reads a symbol that may as well be large as small. */
export function readAnySymbol(coder: usize, odds: usize): i32 {
  const unit = load<u32>(coder, RANGE) >> PROBABILITY_BITS;
  const code = min(load<u32>(coder, VALUE), (unit << PROBABILITY_BITS) - 1);
  let symbol = 0;
  while (code >= unit * load<u32>(at(odds, symbol + 16))) symbol += 16;
  symbol += inline.always(symbolAt(at(odds, symbol), code / unit));
  const start = load<u32>(at(odds, symbol));
  inline.always(narrowReader(coder, code - unit * start, unit * (load<u32>(at(odds, symbol), 4) - start)));
  return symbol;
}

/**
 * Reads a symbol that is likely to be under 3. Of the code's distances from the first counts, taken as unsigned, the least
 * is that from its symbol's start, and the greatest that from its end.
 */
function readSymbol(coder: usize, odds: usize): i32 {
  const unit = load<u32>(coder, RANGE) >> PROBABILITY_BITS;
  const code = load<u32>(coder, VALUE);
  const third = code - unit * load<u32>(odds, 12);
  if (<i32>third >= 0) return inline.always(readAnySymbol(coder, odds));
  const first = code - unit * load<u32>(odds, 4);
  const second = code - unit * load<u32>(odds, 8);
  const rest = min(min(code, first), second);
  inline.always(narrowReader(coder, rest, rest - max(max(first, second), third)));
  return 2 - (first >> 31) - (second >> 31);
}

export function readExcess(coder: usize): i32 {
  const bits = readBits(coder, LENGTH_BITS);
  return (1 << bits) - 1 + readBits(coder, bits);
}

/** One of `count` equiprobable integers. */
export function codeUniform<Direction>(coder: usize, value: u32, count: u32): i32 {
  const unit = load<u32>(coder, RANGE) / count;
  if (isBoolean<Direction>()) {
    narrowWriter(coder, unit * value, unit);
    return value;
  }
  const code = min(load<u32>(coder, VALUE), unit * count - 1);
  narrowReader(coder, code % unit, unit);
  return code / unit;
}

export function codeSymbol<Direction>(coder: usize, symbol: i32, odds: usize): i32 {
  if (!isBoolean<Direction>()) return inline.always(readSymbol(coder, odds));
  inline.always(writeSymbol(coder, odds, symbol));
  return symbol;
}

export function codeIfRoom<Direction>(coder: usize, symbol: i32, odds: usize): i32 {
  if (!isRoomy<Direction>(coder) && room<Direction>(coder) <= (PROBABILITY_BITS + 1) * BIT) return 0;
  return inline.always(codeSymbol<Direction>(coder, symbol, odds));
}

export function escapedCost(symbol: i32, odds: usize, escape: i32): i32 {
  if (symbol < escape) return symbolCost(odds, symbol);
  return symbolCost(odds, escape) + (LENGTH_BITS + 31 - clz(symbol - escape + 1)) * BIT + 2;
}

export function codeSigned<Direction>(coder: usize, value: i32, odds: usize, escape: i32): i32 {
  if (!isRoomy<Direction>(coder)) {
    const left = room<Direction>(coder);
    if (left < symbolCost(odds, 0)) return 0;
    if (isBoolean<Direction>()) while (escapedCost(toSymbol(value), odds, escape) > left) value -= value > 0 ? 1 : -1;
  }
  const symbol = inline.always(codeSymbol<Direction>(coder, min(toSymbol(value), escape), odds));
  if (!isBoolean<Direction>()) return toSigned(symbol < escape ? symbol : escape + readExcess(coder));
  if (symbol == escape) writeExcess(coder, toSymbol(value) - escape);
  return value;
}
