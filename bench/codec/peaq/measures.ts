// What PEAQ measures in each frame, between the reference and the tested signal.
import {
  BANDS,
  BINS,
  fromDecibels,
  groupIntoBands,
  HARMONIC_BINS,
  INNER_NOISE,
  type Percept,
  raise,
  SLOW_DECAY,
} from './ear.js';
import { correlateHalves, hann, powerSpectrum, table } from './spectrum.js';

export interface ChannelMeasures {
  referenceWidth: number;
  testWidth: number;
  noiseToMask: number;
  disturbed: number;
  modulation1: number;
  modulation2: number;
  weight: number;
  noiseLoudness: number;
  harmonicError: number;
}

const LAGS = HARMONIC_BINS / 2;
const LAG_WINDOW = hann(LAGS);
const MASK_OFFSET = table(BANDS, (band) => fromDecibels(band <= 48 ? -3 : -band / 16));
const WEIGHT_FLOOR = INNER_NOISE.map((noise) => 100 * noise ** 0.3);

const binScratch = new Float64Array(BINS);
const noise = new Float64Array(BANDS);
const logRatio = new Float64Array(HARMONIC_BINS);
const correlation = new Float32Array(LAGS);

function harmonicError(reference: Percept, test: Percept): number {
  for (let bin = 0; bin < HARMONIC_BINS; bin++) {
    const ratio = test.logPower[bin] - reference.logPower[bin];
    logRatio[bin] = Number.isFinite(ratio) ? ratio : 0;
  }
  correlateHalves(logRatio, correlation);
  const first = correlation[0];
  let mean = 0;
  for (let lag = 0, energy = first; lag < LAGS; lag++) {
    correlation[lag] = correlation[lag] / Math.sqrt(first * energy) || 0;
    mean += correlation[lag] / LAGS;
    energy += logRatio[lag + LAGS] * logRatio[lag + LAGS] - logRatio[lag] * logRatio[lag];
  }
  for (let lag = 0; lag < LAGS; lag++) correlation[lag] = (correlation[lag] - mean) / LAGS;
  powerSpectrum(correlation, 0, LAG_WINDOW, binScratch);
  let peak = 0;
  for (let k = 1; k <= LAGS / 2; k++) if (binScratch[k] > binScratch[k - 1]) peak = Math.max(peak, binScratch[k]);
  return 1000 * peak;
}

function bandwidth(power: Float64Array, below: number, threshold: number): number {
  let width = below;
  while (width > 0 && !(power[width - 1] > threshold)) width--;
  return width;
}

/** Compares one channel, frame after frame. */
export class ChannelComparison {
  private readonly cross = new Float64Array(BANDS);
  private readonly auto = new Float64Array(BANDS);
  private readonly referenceCorrection = new Float64Array(BANDS);
  private readonly testCorrection = new Float64Array(BANDS);

  measure(reference: Percept, test: Percept): ChannelMeasures {
    let floor = 0;
    for (let bin = 921; bin < 1024; bin++) floor = Math.max(floor, test.power[bin]);
    const referenceWidth = bandwidth(reference.power, 921, 10 * floor);
    for (let bin = 0; bin < BINS; bin++) {
      const error = reference.magnitude[bin] - test.magnitude[bin];
      binScratch[bin] = error * error;
    }
    groupIntoBands(binScratch, noise);
    let [noiseToMask, worst, modulation1, modulation2, weight] = [0, 0, 0, 0, 0];
    for (let band = 0; band < BANDS; band++) {
      const ratio = noise[band] / (reference.excitation[band] * MASK_OFFSET[band]);
      const change = test.modulation[band] - reference.modulation[band];
      noiseToMask += ratio / BANDS;
      worst = Math.max(worst, ratio);
      modulation1 += ((100 / BANDS) * Math.abs(change)) / (1 + reference.modulation[band]);
      modulation2 += ((100 / BANDS) * Math.max(change, -0.1 * change)) / (0.01 + reference.modulation[band]);
      weight += reference.meanLoudness[band] / (reference.meanLoudness[band] + WEIGHT_FLOOR[band]);
    }
    return {
      referenceWidth,
      testWidth: floor === 0 ? referenceWidth : bandwidth(test.power, referenceWidth, fromDecibels(5) * floor),
      noiseToMask,
      disturbed: Number(worst > fromDecibels(1.5)),
      modulation1,
      modulation2,
      weight,
      noiseLoudness: this.noiseLoudness(reference, test),
      harmonicError: harmonicError(reference, test),
    };
  }

  /** The partial loudness of the noise, after the two signals are adapted to each other's level and spectrum. */
  private noiseLoudness(reference: Percept, test: Percept): number {
    const { cross, auto, referenceCorrection, testCorrection } = this;
    let [shared, total, loudness] = [0, 0, 0];
    for (let band = 0; band < BANDS; band++) {
      shared += Math.sqrt(reference.level[band] * test.level[band]);
      total += test.level[band];
    }
    const referenceGain = Math.min(1, (total / shared) ** 2);
    const testGain = Math.min(1, (shared / total) ** 2);
    for (let band = 0; band < BANDS; band++) {
      const original = referenceGain * reference.excitation[band];
      cross[band] = SLOW_DECAY[band] * cross[band] + original * testGain * test.excitation[band];
      auto[band] = SLOW_DECAY[band] * auto[band] + original * original;
      binScratch[band] = Math.min(1, cross[band] / auto[band]);
      binScratch[BANDS + band] = Math.min(1, auto[band] / cross[band]);
    }
    for (let band = 0; band < BANDS; band++) {
      const low = Math.max(0, band - 3);
      const end = Math.min(BANDS, band + 5);
      let referenceRatio = 0;
      let testRatio = 0;
      for (let near = low; near < end; near++) {
        referenceRatio += binScratch[near];
        testRatio += binScratch[BANDS + near];
      }
      referenceCorrection[band] += (1 - SLOW_DECAY[band]) * (referenceRatio / (end - low) - referenceCorrection[band]);
      testCorrection[band] += (1 - SLOW_DECAY[band]) * (testRatio / (end - low) - testCorrection[band]);
      const original = referenceGain * reference.excitation[band] * referenceCorrection[band];
      const tested = testGain * test.excitation[band] * testCorrection[band];
      const originalIndex = 0.15 * reference.modulation[band] + 0.5;
      const testedIndex = 0.15 * test.modulation[band] + 0.5;
      const excess = testedIndex * tested - originalIndex * original;
      if (excess <= 0) continue;
      const masker = INNER_NOISE[band] + originalIndex * original * Math.exp((-1.5 * (tested - original)) / original);
      loudness += raise(INNER_NOISE[band] / testedIndex, 0.23) * (raise(1 + excess / masker, 0.23) - 1);
    }
    return (24 / BANDS) * loudness;
  }
}

/** How likely a listener is to detect a difference in any channel, and by how many steps. */
export function detect(
  references: readonly Percept[],
  tests: readonly Percept[],
): { probability: number; steps: number } {
  let [halvings, steps] = [0, 0];
  for (let band = 0; band < BANDS; band++) {
    let bandHalvings = 0;
    let bandSteps = 0;
    for (let channel = 0; channel < tests.length; channel++) {
      const original = 10 * Math.log10(references[channel].excitation[band]);
      const tested = 10 * Math.log10(tests[channel].excitation[band]);
      const level = 0.3 * Math.max(original, tested) + 0.7 * tested;
      if (level <= 0) continue;
      const polynomial = level * (0.0550197 + level * (-0.00102438 + level * (5.05622e-6 + level * 9.01033e-11)));
      const step = 5.95072 * raise(6.39468 / level, 1.71332) - 0.198719 + polynomial;
      const squared = ((original - tested) * (original - tested)) / (step * step);
      bandHalvings = Math.max(bandHalvings, squared * squared * (original > tested ? 1 : squared));
      bandSteps = Math.max(bandSteps, Math.abs(Math.trunc(original - tested)) / step);
    }
    halvings += bandHalvings;
    steps += bandSteps;
  }
  return { probability: 1 - 0.5 ** halvings, steps };
}
