// A second opinion beside PEAQ, with nothing trained in it: how far two auditory spectrograms lie apart, in dB.
// It has no model of masking beyond the width of its filters, and sees time four times as finely as PEAQ.
import { hann, powerSpectrum, table } from './peaq/spectrum.js';

const SIZE = 512;
const WINDOW = hann(SIZE);
const BANDS = 32;
const BIN_HERTZ = 48000 / SIZE;
/** Levels count down to this far under the loudest band of the frame. */
const RANGE = 10 ** (-50 / 10);
/** The noise of 16-bit PCM in a band, and 15 dB more. */
const FLOOR = 1e-5;

// Equal steps on the ERB scale up to 18 kHz, but no band narrower than a bin.
const EDGES = table(BANDS + 1, (band) =>
  Math.max(band, Math.round((228.8 * (79.7 ** (band / BANDS) - 1)) / BIN_HERTZ)),
);
const power = new Float64Array(SIZE / 2 + 1);

function spectrogram(samples: Float32Array): Float32Array {
  const frames = Math.floor(samples.length / SIZE);
  const energies = new Float32Array(frames * BANDS);
  for (let frame = 0; frame < frames; frame++) {
    // A hop that is no multiple of a frame size sees every part of a frame.
    powerSpectrum(samples, frame * (SIZE - 7), WINDOW, power);
    for (let band = 0; band < BANDS; band++) {
      for (let bin = EDGES[band]; bin < EDGES[band + 1]; bin++) energies[frame * BANDS + band] += power[bin];
    }
  }
  return energies;
}

export class SpectrogramDistance {
  private readonly references: Float32Array[];

  constructor(reference: readonly Float32Array[]) {
    this.references = reference.map(spectrogram);
  }

  /** The root mean square difference in dB. Less is better. */
  measure(tested: readonly Float32Array[]): number {
    let sum = 0;
    this.references.forEach((reference, channel) => {
      const test = spectrogram(tested[channel]);
      for (let first = 0; first < reference.length; first += BANDS) {
        let floor = FLOOR;
        for (let i = first; i < first + BANDS; i++) floor = Math.max(floor, RANGE * reference[i]);
        for (let i = first; i < first + BANDS; i++)
          sum += (10 * Math.log10((test[i] + floor) / (reference[i] + floor))) ** 2;
      }
    });
    return Math.sqrt(sum / (this.references.length * this.references[0].length));
  }
}
