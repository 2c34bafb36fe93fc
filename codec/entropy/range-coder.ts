// The range coder (section 3). A packet is one big-endian fraction, continued by zeros; each symbol narrows the
// interval that holds it. Any interval as wide as the last byte's unit holds a packet, so ending one costs nothing.
import { MAX_PACKET_BYTES } from '../format.js';
import { heapBytes, heapIntegers } from '../../dsp/kernels/heap.js';
import { BIT, log2Floor } from './cost.js';
import { type Distribution, PROBABILITY_BITS } from './distribution.js';

/** V8 folds a constant of this module into the code, but loads an imported one at each use. */
const UNIT_SHIFT = PROBABILITY_BITS;
const WINDOW_BYTES = 3;
const FULL_RANGE = 1 << (8 * WINDOW_BYTES);
/** Keeps the range under 2³⁰, which every engine holds as a small integer. */
const MIN_RANGE = 1 << 22;
const MAX_UNIFORM_BITS = 16;
/** With the least range, these make more than 40 bits. */
const ROOMY_BYTES = 3;

// A thread codes one packet at a time. Between `lend` and `takeBack`, a kernel goes on with it in these arrays.
/**
 * The range; the encoder's `low` or the decoder's `code`; the bytes written or left to read; the address of `digits` or
 * of the last two zeros in `reversedPacket`; the size of an encoder's packet.
 */
export const registers = heapIntegers(5);
/** The packet being written: its bytes, each with its pending carry into the one before. */
const digits = heapIntegers(MAX_PACKET_BYTES + 2 * WINDOW_BYTES);
/** A kernel may read two bytes past a packet's end for each of a frame's bins, and two more. They are zero. */
const ZERO_BYTES = 2 * 1024 + 2;
/** Those zeros, and the rest of the packet being read, last byte first. */
const reversedPacket = heapBytes(ZERO_BYTES + MAX_PACKET_BYTES);

/**
 * One direction of the coder. The encoder writes `value` and returns it; the decoder ignores it and returns what it
 * reads. So a stage states its syntax once, for both.
 */
export interface SymbolCoder {
  /** True for the encoder. */
  readonly writes: boolean;
  /** What the packet still has room for, in units of cost, rounded down. Negative only in a corrupt packet. */
  room(): number;
  /** A quick test that `room()` is at least 40 bits. It may be so even if this is false. */
  isRoomy(): boolean;
  symbol(value: number, distribution: Distribution): number;
  /** One of `count` equiprobable integers, for a count of at most 2¹⁶. */
  uniform(value: number, count: number): number;
  /** The same for a count of 2. */
  bit(value: number): number;
  /** A seed for noise: both ends know it, and it depends on every symbol so far. */
  fingerprint(): number;
  /** Hands the coder's state to a WebAssembly kernel, and takes it back. */
  lend(): void;
  takeBack(): void;
}

/** Codes an integer from 0 to `last`. All three are unsigned 32-bit values held in signed ones. */
export function codeWideUniform(coder: SymbolCoder, value: number, last: number): number {
  const lowBits = 32 - MAX_UNIFORM_BITS - Math.clz32(last);
  if (lowBits <= 0) return coder.uniform(value, last + 1);
  const lowMask = (1 << lowBits) - 1;
  const high = coder.uniform(value >>> lowBits, (last >>> lowBits) + 1);
  const lowCount = high === last >>> lowBits ? (last & lowMask) + 1 : lowMask + 1;
  return (high << lowBits) | coder.uniform(value & lowMask, lowCount);
}

export class RangeEncoder implements SymbolCoder {
  readonly writes = true;
  private size = 0;
  private position = 0;
  private low = 0;
  private range = FULL_RANGE;

  start(size: number): void {
    this.size = size;
    this.restart();
  }

  /** Drops what was written to this packet. */
  restart(): void {
    this.position = 0;
    this.low = 0;
    this.range = FULL_RANGE;
  }

  fingerprint(): number {
    return this.range;
  }

  room(): number {
    return 8 * BIT * (this.size - this.position - WINDOW_BYTES) + log2Floor(this.range);
  }

  isRoomy(): boolean {
    return this.size - this.position >= WINDOW_BYTES + ROOMY_BYTES;
  }

  symbol(value: number, distribution: Distribution): number {
    const unit = this.range >> UNIT_SHIFT;
    const start = distribution[value];
    this.narrow(Math.imul(unit, start), Math.imul(unit, distribution[value + 1] - start));
    return value;
  }

  uniform(value: number, count: number): number {
    const unit = (this.range / count) | 0;
    this.narrow(Math.imul(unit, value), unit);
    return value;
  }

  bit(value: number): number {
    const unit = this.range >> 1;
    this.narrow(unit & (0 - value), unit);
    return value;
  }

  lend(): void {
    registers[0] = this.range;
    registers[1] = this.low;
    registers[2] = this.position;
    registers[3] = digits.address;
    registers[4] = this.size;
  }

  takeBack(): void {
    this.range = registers[0];
    this.low = registers[1];
    this.position = registers[2];
  }

  /** Writes the smallest packet in the interval. */
  finish(target: Uint8Array, offset: number): void {
    if (this.room() < 0) throw new Error('The encoder overran its packet. This is a bug in celt-stream.');
    const { size } = this;
    for (let i = 0; i < WINDOW_BYTES; i++) this.shift();
    let carry = 0;
    let beyond = 0;
    for (let i = this.position - 1; i >= size; i--, carry >>= 8) {
      carry += digits[i];
      beyond |= carry & 255;
    }
    if (beyond !== 0) carry++;
    for (let i = this.position; i < size; i++) digits[i] = 0;
    for (let i = size - 1; i >= 0; i--, carry >>= 8) target[offset + i] = carry = (carry + digits[i]) | 0;
  }

  private narrow(offset: number, width: number): void {
    this.low = (this.low + offset) | 0;
    let range = width;
    for (; range < MIN_RANGE; range <<= 8) this.shift();
    this.range = range;
  }

  private shift(): void {
    digits[this.position++] = this.low >> 16;
    this.low = (this.low & 0xffff) << 8;
  }
}

const NO_BYTES = new Uint8Array(0);

export class RangeDecoder implements SymbolCoder {
  readonly writes = false;
  private bytes: Uint8Array = NO_BYTES;
  /** Whether `reversedPacket` has this packet. */
  private reversed = false;
  private position = 0;
  private end = 0;
  /** The packet's distance from the bottom of the interval. */
  private code = 0;
  private lastRoom = 0;
  private range = FULL_RANGE;

  start(source: Uint8Array, offset: number, size: number): void {
    this.bytes = source;
    this.reversed = false;
    this.position = offset;
    this.end = offset + size;
    this.code = (this.nextByte() << 16) | (this.nextByte() << 8) | this.nextByte();
    this.range = FULL_RANGE;
    this.lastRoom = this.room();
  }

  /** The cost of what was read since the last call. */
  spent(): number {
    const before = this.lastRoom;
    this.lastRoom = this.room();
    return before - this.lastRoom;
  }

  /** Lets go of the caller's buffer. */
  finish(): void {
    this.bytes = NO_BYTES;
  }

  fingerprint(): number {
    return this.range;
  }

  room(): number {
    return 8 * BIT * (this.end - this.position) + log2Floor(this.range);
  }

  isRoomy(): boolean {
    return this.end - this.position >= ROOMY_BYTES;
  }

  symbol(_value: number, distribution: Distribution): number {
    const unit = this.range >> UNIT_SHIFT;
    const code = Math.min(this.code, (unit << UNIT_SHIFT) - 1);
    let value = 0;
    let bottom = 0;
    let top = Math.imul(unit, distribution[1]);
    while (top <= code) {
      bottom = top;
      top = Math.imul(unit, distribution[++value + 1]);
    }
    this.narrow(code - bottom, top - bottom);
    return value;
  }

  uniform(_value: number, count: number): number {
    const unit = (this.range / count) | 0;
    const code = Math.min(this.code, Math.imul(unit, count) - 1);
    const value = (code / unit) | 0;
    this.narrow(code - Math.imul(unit, value), unit);
    return value;
  }

  bit(): number {
    const unit = this.range >> 1;
    const code = Math.min(this.code, 2 * unit - 1);
    const value = (unit - 1 - code) >>> 31;
    this.narrow(code - (unit & (0 - value)), unit);
    return value;
  }

  lend(): void {
    const { bytes, end } = this;
    const left = end - this.position;
    if (!this.reversed) for (let i = 1; i <= left; i++) reversedPacket[ZERO_BYTES - 1 + i] = bytes[end - i];
    this.reversed = true;
    registers[0] = this.range;
    registers[1] = this.code;
    registers[2] = left;
    registers[3] = reversedPacket.address + ZERO_BYTES - 2;
  }

  takeBack(): void {
    this.range = registers[0];
    this.code = registers[1];
    this.position = this.end - registers[2];
  }

  private narrow(distance: number, width: number): void {
    let code = distance;
    let range = width;
    for (; range < MIN_RANGE; range <<= 8) code = (code << 8) | this.nextByte();
    this.code = code;
    this.range = range;
  }

  private nextByte(): number {
    const at = this.position++;
    return at < this.end ? this.bytes[at] : 0;
  }
}
