// Twin of the encoder in ../../../plus/profile.ts, for an ordinary frame. The search for a lag comes between its halves.
import { at } from '../../../../dsp/kernels/assembly/vectors';
import { chooseAngles, expectNoises, measureLevels } from '../analysis';
import { clear } from '../arrays';
import { bandProducts, mixBands } from '../bands';
import { measureChannels } from '../channels';
import { writeCoefficients } from '../coefficients';
import { codeAngles } from '../envelope';
import { codeIfRoom, room, writeSymbol, Writing } from '../range-coder';
import { addTreble, fold } from '../transforms';
import { multiply } from '../whitening';
import {
  codeEnvelope,
  codeFineness,
  codePrediction,
  fineness,
  lag,
  level,
  LEVEL_STEP,
  LONG,
  MAX_DEVIATION,
  MIN_LEVEL,
  OCTAVE,
  runCount,
  setFineness,
  setLevel,
} from './fields';
import * as the from './layout';
import { currentMode } from './mode';
import { fitCoefficients, USUAL_FINENESS } from './rate-control';
import { expectSpectrum, rebuildSpectra, rotate, spectrumOf, synthesise, transform } from './reconstruction';

const LEVEL_COUNT = 56;
const TREBLES = memory.data(8, 4);

function isSilent(block: usize, size: i32): bool {
  for (let i = 0; i < size; i++) if (load<f32>(at(block, i)) != 0) return false;
  return true;
}

/** Makes each channel's spectrum. False for a frame that is silent or has a transient. */
function transformSignals(firstSignal: usize, secondSignal: usize): bool {
  const mode = currentMode();
  const size = mode.size;
  let silent = true;
  store<f32>(TREBLES, 1e-9);
  store<f32>(TREBLES, 0, 4);
  for (let channel = 0; channel < mode.channels; channel++) {
    fold(at(channel == 0 ? firstSignal : secondSignal, size - (size >> 2)), the.block, size, mode.window);
    silent = silent && isSilent(the.block, size);
    addTreble(the.block, size, TREBLES);
    transform(the.block, spectrumOf(channel));
  }
  return !silent && !(load<f32>(TREBLES, 4) > <f64>mode.transientRatio * load<f32>(TREBLES));
}

function measureTarget(): void {
  const mode = currentMode();
  if (mode.channels > 1) measureChannels(the.target, mode.bandEdges, mode.bandCount, the.wantedEnergies, the.crosses);
  else bandProducts(the.target, the.target, mode.bandEdges, mode.bandCount, the.wantedEnergies);
}

function whiten(): void {
  const mode = currentMode();
  const count = mode.bandCount;
  for (let channel = 0; channel < mode.channels; channel++) {
    multiply(spectrumOf(channel), the.inverseDetail, at(the.target, channel * mode.bins), mode.bins);
  }
  measureTarget();
  for (let band = 0; band < count; band++) {
    const second = mode.channels > 1 ? <f64>load<f32>(at(the.wantedEnergies, count + band)) : 0;
    store<f32>(at(the.bandEnergies, band), <f32>(load<f32>(at(the.wantedEnergies, band)) + second + 1e-24));
  }
  measureLevels(the.bandEnergies, the.widths, the.expected, count, the.wantedLevels);
}

/** The index of the frame's level. */
function chooseLevel(): i32 {
  const mode = currentMode();
  let sum = 0.0;
  let total = 0.0;
  let highest = <f64>load<f32>(the.wantedLevels);
  for (let band = 0, weight = 1.0; band < mode.bandCount; band++, weight *= mode.levelFocus) {
    const wanted = <f64>load<f32>(at(the.wantedLevels, band));
    sum += weight * wanted;
    total += weight;
    if (wanted > highest) highest = wanted;
  }
  const chosen = max((OCTAVE * sum) / total, OCTAVE * highest - 0.75 * MAX_DEVIATION);
  return max(0, min(LEVEL_COUNT - 1, <i32>floor((chosen - MIN_LEVEL) / LEVEL_STEP + 0.5)));
}

function takePrediction(): void {
  const mode = currentMode();
  const count = mode.segmentCount;
  if (lag > 0) {
    const negativeShares = the.gains;
    const residualEnergies = the.shapeEnergies;
    for (let i = 0; i < count; i++) store<f32>(at(negativeShares, i), -load<f32>(at(the.shares, i)));
    mixBands(the.target, the.ones, the.prediction, negativeShares, mode.edges, count, the.target);
    bandProducts(the.target, the.target, mode.edges, count, residualEnergies);
    measureLevels(residualEnergies, the.widths, the.expected, count, the.wantedLevels);
  } else if (mode.channels > 1) {
    measureLevels(the.wantedEnergies, the.widths, the.expected, count, the.wantedLevels);
  }
}

/** Writes the packet up to its level. False, with nothing changed, if the frame is no ordinary one. */
export function beginEncoding(
  firstSignal: usize,
  secondSignal: usize,
  levels: usize,
  powers: usize,
  averages: usize,
): bool {
  const mode = currentMode();
  if (!transformSignals(firstSignal, secondSignal)) return false;
  writeSymbol(the.coder, the.kindOdds, LONG);
  // A packet without room for this flag is independent.
  if (codeIfRoom<Writing>(the.coder, 1, mode.dependentOdds) == 0) return false;
  expectSpectrum(levels, powers);
  whiten();
  const index = chooseLevel();
  writeSymbol(the.coder, the.levelOdds, index);
  setLevel(index);
  const usualFineness = <i32>load<f32>(averages, USUAL_FINENESS);
  expectNoises(level - usualFineness, the.tilts, the.widths, the.expected, mode.bandCount, the.noises);
  return true;
}

export function finishEncoding(
  foundLag: i32,
  fast: bool,
  levels: usize,
  powers: usize,
  averages: usize,
  directions: usize,
  tails: usize,
  firstFrame: usize,
  secondFrame: usize,
): void {
  const mode = currentMode();
  codePrediction<Writing>(foundLag);
  if (mode.channels > 1) {
    chooseAngles(
      mode.angleOdds,
      the.widths,
      the.angleWeights,
      the.wantedEnergies,
      the.crosses,
      the.noises,
      mode.bandCount,
      directions,
      the.angles,
      the.cosines,
      the.sines,
      the.work,
    );
    codeAngles(the.coder, true, mode.angleOdds, mode.bandCount, the.angles);
    if (lag > 0) rotate(the.prediction);
    rotate(the.target);
    measureTarget();
  }
  takePrediction();
  const expected = codeEnvelope<Writing>();
  const fits = fitCoefficients(averages, room<Writing>(the.coder), expected, fast);
  const written = codeFineness<Writing>(expected, fits);
  if (!fits || written != fineness) setFineness(written);
  clear(the.quantised, mode.channels * mode.bins);
  writeCoefficients(the.coder, mode.counts, the.runs, runCount, the.points, the.target, the.quantised, the.work);
  rebuildSpectra<Writing>(levels, powers);
  if (!fast) synthesise(tails, firstFrame, secondFrame);
}
