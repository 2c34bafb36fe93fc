// What a profile provides: the path between a frame of pre-emphasised samples and the symbols of a packet.
import type { RangeDecoder, RangeEncoder } from './entropy/range-coder.js';
import type { Format } from './format.js';
import type { Synthesis } from './stages/synthesis.js';

/** Where the bits of a packet went. */
export interface BitUsage {
  /** Mode flags, and in `plus` the parameters of prediction and stereo. */
  flags: number;
  /** Coarse band energy. */
  coarse: number;
  /** Fine band energy. */
  fine: number;
  /** The bands' shapes. */
  shape: number;
  unallocated: number;
}

export interface FrameEncoder {
  /** Everything that it remembers between frames. */
  readonly state: readonly Float32Array[];
  /** `signals`: for each channel, on the heap, a frame of past samples and then the new frame. */
  encode(signals: readonly Float32Array[], coder: RangeEncoder, fast: boolean): void;
}

export interface FrameDecoder {
  /** Everything that it remembers between frames, apart from the synthesis. */
  readonly state: readonly Float32Array[];
  /** Adds a frame of each channel to the synthesis. `usage` is in units of cost. */
  decode(coder: RangeDecoder, usage: BitUsage): void;
}

export interface ProfileParts {
  /** The MDCT's window, laid out as `kernels.fold` takes it. */
  window(frameSize: number): Float32Array;
  createEncoder(format: Format, independent: boolean): FrameEncoder;
  createDecoder(format: Format, synthesis: Synthesis): FrameDecoder;
}
