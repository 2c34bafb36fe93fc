// An ordinary frame in two calls of WebAssembly, where the stages make some sixty. That spares a server's block the
// stages' own code, which has left the processor's cache since the block before. The result is the same, bit for bit.
//
// A frame is ordinary if it has one long block and is not independent. The stages code the others, and the best effort.
import { type RangeDecoder, type RangeEncoder, registers } from '../entropy/range-coder.js';
import { type HeapFloats, heapFloats, heapIntegers } from '../kernels/index.js';
import { codecExports } from '../kernels/simd.js';
import { COSINES, MAX_BINS, oddsOf, rateCosts, rotations, SINES, STEPS, twiddles, work } from '../kernels/tables.js';
import type { BitUsage } from '../profile.js';
import { KINDS } from '../stages/frame-kind.js';
import type { History } from '../stages/history.js';
import { MAX_FRAME_SIZE } from '../stages/mdct.js';
import { analysis } from './analysis.js';
import { LEVELS } from './envelope.js';
import { frame, MAX_SEGMENTS } from './frame.js';
import type { Mode } from './mode.js';
import { past, recallPast } from './prediction.js';
import type { RateControl } from './rate-control.js';
import type { Reconstruction } from './reconstruction.js';
import * as rules from './rules.js';

const rooms = heapIntegers(5);
const { levelRules, envelopeRules, ratioRules, gainRules, claimRules, loadRules } = rules;

/** By their names in ../kernels/assembly/frames/layout.ts. */
const arrays = (): Record<string, unknown> => ({
  ...Object.fromEntries([...Object.entries(frame), ...Object.entries(analysis)]),
  coder: registers,
  work,
  twiddles,
  rotations,
  rateCosts,
  stepTable: STEPS,
  cosines: COSINES,
  sines: SINES,
  kindOdds: oddsOf([KINDS]).counts,
  levelOdds: oddsOf([LEVELS]).counts,
  modeFields: rules.modeFields,
  widths: rules.widths,
  shareTable: rules.shareTable,
  levelMeans: levelRules.means,
  levelRises: levelRules.rises,
  levelFalls: levelRules.falls,
  levelWeights: levelRules.weights,
  angleWeights: rules.angleRules.weights,
  cells: envelopeRules.cells,
  guesses: envelopeRules.guesses,
  drops: envelopeRules.drops,
  deviationWeight: envelopeRules.rateWeight,
  ratioRises: ratioRules.rises,
  ratioFalls: ratioRules.falls,
  tilts: ratioRules.tilts,
  ratioWeights: ratioRules.weights,
  cellDoubts: gainRules.cellDoubts,
  gainWeights: gainRules.weights,
  claims: claimRules.claims,
  claimWeights: claimRules.weights,
  block: heapFloats(MAX_FRAME_SIZE),
  firstSpectrum: analysis.spectra[0],
  secondSpectrum: analysis.spectra[1],
  shapes: heapFloats(MAX_BINS),
  shapeEnergies: heapFloats(MAX_SEGMENTS),
  indexEnergies: heapFloats(MAX_SEGMENTS),
  gains: heapFloats(MAX_SEGMENTS),
  fillings: heapFloats(MAX_SEGMENTS),
  ones: heapFloats(MAX_SEGMENTS).fill(1),
  rooms,
});

type FrameKernels = Record<`${'begin' | 'finish'}${'En' | 'De'}coding`, (...values: number[]) => number>;

function bind(exports: object): FrameKernels {
  const byName = arrays() as Record<string, HeapFloats>;
  for (const [name, item] of Object.entries(exports) as [string, object][]) {
    if ('value' in item) item.value = byName[name].address;
  }
  return exports as FrameKernels;
}

/** Whether this engine can run them. */
export const hasWholeFrames = codecExports !== undefined;
const { beginDecoding, beginEncoding, finishDecoding, finishEncoding } = bind(codecExports ?? {});
const [FIRST_PAST, SECOND_PAST] = past.map(({ address }) => address);

/** The addresses of what both directions carry from frame to frame, and of the frames that they make. */
class WholeFrames {
  protected readonly mode: Mode;
  protected readonly levels: number;
  protected readonly powers: number;
  protected readonly tails: number;
  protected readonly firstFrame: number;
  protected readonly secondFrame: number;

  constructor(mode: Mode, { whitening, synthesis }: Reconstruction) {
    this.mode = mode;
    this.levels = whitening.levels.address;
    this.powers = whitening.powers.address;
    this.tails = synthesis.tails[0].address;
    this.firstFrame = synthesis.frames[0].address;
    this.secondFrame = synthesis.frames[1].address;
  }
}

export class WholeFrameEncoder extends WholeFrames {
  private readonly averages: number;
  private readonly directions: number;

  constructor(mode: Mode, reconstruction: Reconstruction, rateControl: RateControl, directions: HeapFloats) {
    super(mode, reconstruction);
    this.averages = rateControl.averages.address;
    this.directions = directions.address;
  }

  /** Codes and analyses all that comes before the search for a lag. False, with nothing done, for another kind of frame. */
  begin(signals: readonly HeapFloats[], coder: RangeEncoder): boolean {
    loadRules(this.mode);
    coder.lend();
    if (!beginEncoding(signals[0].address, signals[1].address, this.levels, this.powers, this.averages)) return false;
    coder.takeBack();
    frame.independent = frame.short = false;
    return true;
  }

  finish(coder: RangeEncoder, fast: boolean): void {
    const { levels, powers, averages, directions, tails, firstFrame, secondFrame } = this;
    finishEncoding(frame.lag, +fast, levels, powers, averages, directions, tails, firstFrame, secondFrame);
    coder.takeBack();
  }
}

export class WholeFrameDecoder extends WholeFrames {
  /** False, with nothing done, for another kind of frame. */
  decode(coder: RangeDecoder, usage: BitUsage, history: History): boolean {
    loadRules(this.mode);
    coder.lend();
    const lag = beginDecoding();
    if (lag < 0) return false;
    if (lag > 0) recallPast(this.mode, history);
    finishDecoding(FIRST_PAST, SECOND_PAST, this.levels, this.powers, this.tails, this.firstFrame, this.secondFrame);
    usage.flags = coder.room() - rooms[0] + rooms[1] - rooms[2];
    coder.takeBack();
    usage.coarse = rooms[0] - rooms[1] + rooms[2] - rooms[3];
    usage.shape = rooms[3] - rooms[4];
    usage.fine = rooms[4] - coder.room();
    return true;
  }
}
