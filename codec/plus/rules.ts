// The current mode's tables, laid out on the heap for the kernels. All modes share this one area, since the trainer
// makes thousands of them and the heap never frees.
import { BIT } from '../entropy/cost.js';
import { symbolCost } from '../entropy/distribution.js';
import { asIntegers, type HeapFloats, heapFloats, type HeapIntegers, heapView } from '../kernels/index.js';
import { OCTAVE } from '../kernels/tables.js';
import type { Mode } from './mode.js';

/** Room for every band and for every segment, in whole vectors. */
const BANDS = 28;
const SEGMENTS = 52;
const all = heapFloats(4 * SEGMENTS + 6 * BANDS + 124);
let taken = 0;

const floats = (length: number): HeapFloats => heapView(all, taken, (taken += length));
const integers = (length: number): HeapIntegers => asIntegers(floats(length));

/** Each segment's width, in bins. */
export const widths = floats(SEGMENTS);
const drops = integers(4);
export const shareTable = floats(8);
export const levelRules = {
  widths,
  means: floats(BANDS),
  rises: floats(BANDS),
  falls: floats(BANDS),
  weights: floats(4),
};
export const strengthRules = { widths, shareTable, costs: integers(16), weights: floats(4) };
export const angleRules = { widths, weights: floats(8) };
export const envelopeRules = { widths, cells: integers(SEGMENTS), guesses: integers(12), drops, rateWeight: floats(4) };
export const ratioRules = {
  rises: integers(BANDS),
  falls: integers(BANDS),
  tilts: integers(BANDS),
  drops,
  weights: integers(16),
};
export const gainRules = { widths, cellDoubts: floats(SEGMENTS), weights: floats(8) };
export const claimRules = { claims: integers(SEGMENTS), weights: integers(4), gainWeights: gainRules.weights };
/** For whole frames: the fields of ../kernels/assembly/frames/mode.ts. The first two are doubles. */
export const modeFields = integers(36);

const allBits = asIntegers(all);
const copies = new WeakMap<Mode, Int32Array>();
let current: Mode | undefined;

function layOutFields(mode: Mode): void {
  const { tables, resolution, mdct, bands, model, odds, distributions } = mode;
  const sizes = [mdct.size, mode.channels, mode.bins, bands.count, mode.widths.length, mode.predictedBands];
  const limits = [
    tables.maxLag[resolution],
    distributions.deviation[0].length - 2,
    distributions.fineness[0].length - 2,
  ];
  const whitening = [tables.detailBlur, tables.detailFloor, tables.detailRate[resolution]];
  const searches = [tables.transientRatio[resolution], tables.rateWeight, tables.spareBits[resolution]];
  const arrays = [mdct.window, bands.edges, mode.edges, mode.order, model.counts, model.rates, model.meanCosts];
  const { dependent, predicted, strength, angle, deviation, anySide, anyCoefficients, fineness } = odds;
  const symbols = [dependent, predicted, strength, angle, deviation, anySide, anyCoefficients, fineness];
  const addresses = [...arrays, ...symbols.map(({ counts }) => counts)].map(({ address }) => address);
  new Float64Array(modeFields.buffer, modeFields.address, 2).set([tables.levelFocus, tables.tolerance]);
  modeFields.set([...sizes, ...limits, ...whitening, ...searches, ...addresses], 4);
}

function layOut(mode: Mode): void {
  const { tables, resolution, cells } = mode;
  const { count } = mode.bands;
  all.fill(0);
  layOutFields(mode);
  widths.fill(1).set(mode.widths);
  drops.set(tables.predictionDrop);
  shareTable.set([...tables.predictionShare, ...tables.lostShare]);

  levelRules.means.set(mode.meanLevels);
  mode.distances.forEach((distance, band) => {
    levelRules.rises[band] = (tables.memoryRise * distance) / OCTAVE;
    levelRules.falls[band] = (tables.memoryFall * distance) / OCTAVE;
  });
  levelRules.weights.set([tables.memoryMask, tables.memory[resolution], tables.levelRate[resolution]]);

  mode.distributions.strength.forEach((odds, context) => {
    strengthRules.costs.set(
      tables.predictionShare.map((_, strength) => symbolCost(odds, strength)),
      4 * context,
    );
  });
  // A second channel has about half the bits of the first.
  strengthRules.weights.set([(tables.predictionWorth * BIT * (mode.channels + 1)) / 2, tables.predictionNoise]);

  angleRules.weights.set([tables.angleRate, tables.angleRateWeight, ...mode.leastTurnCosts]);

  envelopeRules.cells.set([...cells, ...mode.sideCells]);
  const starts = [0, 0, tables.sideStart];
  envelopeRules.guesses.set(tables.fromBelow.flatMap((weights, kind) => [...weights, starts[kind]]));
  envelopeRules.rateWeight[0] = tables.levelRateWeight;

  ratioRules.rises.set(mode.rises);
  ratioRules.falls.set(mode.falls);
  ratioRules.tilts.set(mode.tilts);
  [tables.predictionStep, tables.followMask, tables.followOwn, [...tables.sideFollow, tables.sideStep]].forEach(
    (three, i) => ratioRules.weights.set(three, 4 * i),
  );

  gainRules.cellDoubts.set(widths.map((_, segment) => tables.cellDoubt * (cells[segment % count] / OCTAVE) ** 2));
  const { distortion, errorDoubt, missingDoubt, refinement, refinementDecay, maxBoost } = tables;
  gainRules.weights.set([distortion, errorDoubt, missingDoubt, refinement, refinementDecay, maxBoost]);

  claimRules.claims.set([...mode.claims, ...mode.claims.map((claim) => claim - tables.claimOfSide)]);
  claimRules.weights.set([tables.claimPeak, tables.claimByClass, tables.claimByStrength, tables.claimDrop]);
}

/** Copies the tables of `mode` into the shared area, unless they are there already. */
export function loadRules(mode: Mode): void {
  if (mode === current) return;
  current = mode;
  const copy = copies.get(mode);
  if (copy) return allBits.set(copy);
  layOut(mode);
  copies.set(mode, allBits.slice());
}
