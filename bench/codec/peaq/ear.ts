// The FFT-based ear model of PEAQ (ITU-R BS.1387), for 48 kHz.
import { hann, powerSpectrum, table } from './spectrum.js';

const RATE = 48000;
const SIZE = 2048;
export const HOP = 1024;
export const BANDS = 109;
/** Bins that the bands cover, up to 18 kHz. */
export const BINS = 770;
export const HARMONIC_BINS = 512;
const BIN_HERTZ = RATE / SIZE;

export const fromDecibels = (decibels: number): number => 10 ** (decibels / 10);
export const raise = (base: number, exponent: number): number => Math.exp(exponent * Math.log(base));

const hertzOf = (bark: number): number => 650 * Math.sinh(bark / 7);
const edgeBark = (band: number): number => Math.min(7 * Math.asinh(80 / 650) + band / 4, 7 * Math.asinh(18000 / 650));
const EDGE_BINS = table(BANDS + 1, (band) => hertzOf(edgeBark(band)) / BIN_HERTZ);
const CENTRES = table(BANDS, (band) => hertzOf((edgeBark(band) + edgeBark(band + 1)) / 2));
export const INNER_NOISE = CENTRES.map((hertz) => fromDecibels(1.456 * (hertz / 1000) ** -0.8));
const decays = (at100Hertz: number): Float64Array =>
  CENTRES.map((hertz) => Math.exp(-HOP / RATE / (0.008 + (100 / hertz) * (at100Hertz - 0.008))));
const FAST_DECAY = decays(0.03);
export const SLOW_DECAY = decays(0.05);
const WINDOW = hann(SIZE);
/** A full-scale sine plays at 92 dB SPL. */
const LEVEL = fromDecibels(92) / ((8 / 3) * ((0.84971762641205 / 4) * (SIZE - 1)) ** 2);
const OUTER_EAR = table(BINS, (bin) => {
  const kilohertz = (bin * BIN_HERTZ) / 1000;
  const decibels =
    -2.184 * kilohertz ** -0.8 + 6.5 * Math.exp(-0.6 * (kilohertz - 3.3) ** 2) - 0.001 * kilohertz ** 3.6;
  return LEVEL * fromDecibels(decibels);
});

export function groupIntoBands(power: Float64Array, energies: Float64Array): void {
  for (let band = 0; band < BANDS; band++) {
    const low = EDGE_BINS[band];
    const high = EDGE_BINS[band + 1];
    let energy = 0;
    for (let bin = (low + 0.5) | 0; bin <= high + 0.5; bin++)
      energy += power[bin] * (Math.min(high, bin + 0.5) - Math.max(low, bin - 0.5));
    energies[band] = Math.max(energy, 1e-12);
  }
}

const DOWN = fromDecibels(-27 / 4);
const AREA_BELOW = table(BANDS, (band) => (1 - DOWN ** (band + 1)) / (1 - DOWN) - 1);
const LOG_UP = CENTRES.map((hertz) => Math.log(fromDecibels((-24 - 230 / hertz) / 4)));
const upward = new Float64Array(BANDS);
const peaks = new Float64Array(BANDS);

/** Spreads each band's energy over its neighbours, in place. */
function spread(energies: Float64Array): Float64Array {
  upward.fill(0);
  for (let band = 0; band < BANDS; band++) {
    const logUp = LOG_UP[band] + 0.05 * Math.log(energies[band]);
    const step = Math.exp(0.4 * logUp);
    const area = AREA_BELOW[band] + (1 - Math.exp(logUp * (BANDS - band))) / (1 - step * step * Math.sqrt(step));
    peaks[band] = raise(energies[band] / area, 0.4);
    for (let above = band + 1, value = peaks[band] * step; above < BANDS && value > 1e-5; above++, value *= step)
      upward[above] += value;
  }
  for (let band = BANDS - 1, downward = 0, step = DOWN ** 0.4; band >= 0; band--) {
    downward = downward * step + peaks[band];
    const sum = downward + upward[band];
    energies[band] = sum * sum * Math.sqrt(sum);
  }
  return energies;
}
const FLAT_SPREAD = spread(table(BANDS, () => 1));

/** What the ear makes of one frame. */
export class Percept {
  readonly power = new Float64Array(SIZE / 2 + 1);
  readonly magnitude = new Float32Array(BINS);
  readonly logPower = new Float32Array(HARMONIC_BINS);
  readonly excitation = new Float64Array(BANDS);
  readonly level = new Float64Array(BANDS);
  readonly meanLoudness = new Float64Array(BANDS);
  readonly modulation = new Float64Array(BANDS);
  energetic = false;

  sones(): number {
    const bands = CENTRES.map((hertz, band) => {
      const threshold = fromDecibels(3.64 * (hertz / 1000) ** -0.8);
      const index = fromDecibels(-2 - 2.05 * Math.atan(hertz / 4000) - 0.75 * Math.atan((hertz / 1600) ** 2));
      const excess = (1 - index + (index * this.excitation[band]) / threshold) ** 0.23 - 1;
      return Math.max(0, 1.07664 * (threshold / (index * 1e4)) ** 0.23 * excess);
    });
    return (24 / BANDS) * bands.reduce((a, b) => a + b);
  }
}

const weighted = new Float64Array(BINS);
const energies = new Float64Array(BANDS);

/** One signal's way through the model, frame by frame. */
export class Ear {
  private readonly samples: Float32Array;
  private readonly masked = new Float64Array(BANDS);
  private readonly lastLoudness = new Float64Array(BANDS);
  private readonly meanLoudness = new Float64Array(BANDS);
  private readonly meanChange = new Float64Array(BANDS);
  private readonly level = new Float64Array(BANDS);

  constructor(samples: Float32Array) {
    this.samples = samples;
  }

  hear(frame: number, percept: Percept): Percept {
    const { samples, masked, lastLoudness, meanLoudness, meanChange, level } = this;
    let energy = 0;
    for (let i = (frame + 1) * HOP, end = Math.min(samples.length, i + HOP); i < end; i++)
      energy += samples[i] * samples[i];
    percept.energetic = energy >= 8000 / 32768 ** 2;

    powerSpectrum(samples, frame * HOP, WINDOW, percept.power);
    for (let bin = 0; bin < BINS; bin++) {
      weighted[bin] = percept.power[bin] * OUTER_EAR[bin];
      percept.magnitude[bin] = Math.sqrt(weighted[bin]);
    }
    for (let bin = 0; bin < HARMONIC_BINS; bin++) percept.logPower[bin] = Math.log(weighted[bin]);
    groupIntoBands(weighted, energies);
    for (let band = 0; band < BANDS; band++) energies[band] += INNER_NOISE[band];
    spread(energies);

    for (let band = 0; band < BANDS; band++) {
      const unsmeared = energies[band] / FLAT_SPREAD[band];
      const loudness = raise(unsmeared, 0.3);
      const rate = 1 - SLOW_DECAY[band];
      masked[band] += (1 - FAST_DECAY[band]) * (unsmeared - masked[band]);
      percept.excitation[band] = Math.max(unsmeared, masked[band]);
      meanChange[band] += rate * ((RATE / HOP) * Math.abs(loudness - lastLoudness[band]) - meanChange[band]);
      meanLoudness[band] += rate * (loudness - meanLoudness[band]);
      lastLoudness[band] = loudness;
      percept.modulation[band] = meanChange[band] / (1 + meanLoudness[band] / 0.3);
      level[band] += rate * (percept.excitation[band] - level[band]);
    }
    percept.level.set(level);
    percept.meanLoudness.set(meanLoudness);
    return percept;
  }
}
