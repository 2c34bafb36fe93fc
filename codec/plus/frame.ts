// The working data of the frame that is being coded: what its packet says, and the spectra on the way. A thread codes
// one frame at a time, so its streams share one `frame`. Each stage's header lists the fields that it reads and writes.
// A segment is one band of one channel. Arrays of segments or bins hold one channel's after the other's.
// A stage takes the arrays out as it loads, not as arguments: V8 then folds their addresses into the code.
import { heapFloats, heapIntegers } from '../kernels/index.js';
import { MAX_BINS, RUN_FIELDS } from '../kernels/tables.js';
import { MAX_BANDS } from '../stages/bands.js';
import { MAX_FRAME_SIZE } from '../stages/mdct.js';

export const MAX_SEGMENTS = 2 * MAX_BANDS;

class Frame {
  /** Nothing comes from earlier packets. */
  independent = false;
  short = false;
  /** For short blocks, the octaves by which the first is expected to be quieter than the second. */
  attack = 0;
  level = 0;
  /** In half samples; 0 for a frame without prediction. */
  lag = 0;
  /** For each band, how much of the prediction it takes: 0 (none) to 2. */
  readonly strengths = heapIntegers(MAX_BANDS);
  /** For each band, the direction of the first channel. */
  readonly angles = heapIntegers(MAX_BANDS);
  /** How many channels have a residual: the second has none when all sound comes from the first's direction. */
  codedChannels = 1;
  /** For each segment, the level of its residual over what the frame's level and the whitening expect. */
  readonly deviations = heapIntegers(MAX_SEGMENTS);
  /** For each segment, the level of its residual over its quantiser's step, before `fineness` is added. */
  readonly ratios = heapIntegers(MAX_SEGMENTS);
  /** How much finer all the steps are. */
  fineness = 0;
  /** For each segment, which distribution its coefficients have. A negative class has no coefficients. */
  readonly classes = heapIntegers(MAX_SEGMENTS);
  /** The segments that have coefficients, in the order of the packet. */
  readonly runs = heapIntegers(RUN_FIELDS * MAX_SEGMENTS + 1);
  runCount = 0;
  /** Starts the noise. */
  seed = 0;

  /** For each segment, the level that the whitening expects, in octaves over the frame's. */
  readonly expected = heapFloats(MAX_SEGMENTS);
  /** For each segment, the coarse gain: the amplitude of a bin of its whitened residual. */
  readonly amplitudes = heapFloats(MAX_SEGMENTS);
  readonly steps = heapFloats(MAX_SEGMENTS);
  /** For each run, the inverse of its step. */
  readonly scales = heapFloats(MAX_SEGMENTS);
  /** For each segment, the share of the prediction, and that of the quantiser's error which is lost energy. */
  readonly shares = heapFloats(MAX_SEGMENTS);
  readonly lostShares = heapFloats(MAX_SEGMENTS);
  /** For each bin of a channel, the amplitude expected within its band, and the inverse of that. */
  readonly detail = heapFloats(MAX_FRAME_SIZE);
  readonly inverseDetail = heapFloats(MAX_FRAME_SIZE);
  /** Whitened. */
  readonly prediction = heapFloats(MAX_BINS);
  /** In steps. */
  readonly quantised = heapFloats(MAX_BINS);
  /** For each segment, the energy that the decoder gives it: whitened and rotated, prediction included. */
  readonly energies = heapFloats(MAX_SEGMENTS);
  /** For each segment, the relative error that its energy is likely to have. */
  readonly doubts = heapFloats(MAX_SEGMENTS);

  // Only the encoder has the rest.

  /** For each segment, the input's level in octaves over the expected one, and its energy as in `energies`. */
  readonly wantedLevels = heapFloats(MAX_SEGMENTS);
  readonly wantedEnergies = heapFloats(MAX_SEGMENTS);
  /** The encoder's choice for each bin, as `searchTrellis` gives it. */
  readonly points = heapIntegers(MAX_BINS);
}

export const frame = new Frame();
