// A mode: the band layout and the tables of one format, shared by all its streams.
import { cached } from '../../common/cached.js';
import { log2Floor } from '../entropy/cost.js';
import { type Distribution, distributionOf, symbolCost } from '../entropy/distribution.js';
import { type HeapIntegers, heapIntegers } from '../kernels/index.js';
import { OCTAVE, type Odds, oddsOf } from '../kernels/tables.js';
import { type Bands, barkBands, curveAt, resolutionClass } from '../stages/bands.js';
import type { Mdct } from '../stages/mdct.js';
import { type CoefficientModel, coefficientModel } from './coefficient-model.js';
import type { PlusStatistics } from './statistics.js';
import type { PlusTables } from './tables.js';

/** The Bark scale in sixteenths, at CURVE_HERTZ. */
const BARKS = [0, 64, 116, 162, 208, 251, 290, 322, 347, 368, 382, 400];
const MAX_PREDICTED_HERTZ = 16000;

const segmentEdges = cached((sampleRate: number, size: number, minWidth: number, channels: number): HeapIntegers => {
  const { count, edges } = barkBands(sampleRate, size, minWidth);
  const all = heapIntegers(channels * count + 1);
  for (let channel = 0; channel < channels; channel++) {
    edges.forEach((edge, band) => (all[channel * count + band] = channel * edges[count] + edge));
  }
  return all;
});

const segmentOrder = cached((count: number, channels: number): HeapIntegers => {
  const order = heapIntegers(count * channels);
  order.forEach((_, turn) => (order[turn] = (turn % channels) * count + Math.floor(turn / channels)));
  return order;
});

/** The spacing of a band's coarse gains, interpolated from `cells`: those for bands of 4, 8, 16 and 32 bins. */
function cellFor(width: number, cells: readonly number[]): number {
  const octaves = Math.max(0, Math.min(3 * OCTAVE, log2Floor(width) - 2 * OCTAVE));
  const below = Math.min(2, octaves >> 4);
  return cells[below] + (((cells[below + 1] - cells[below]) * (octaves - OCTAVE * below) + 8) >> 4);
}

type SymbolKind = keyof PlusStatistics['weights'];
type Distributions = Record<SymbolKind, readonly Distribution[]>;

/** Takes the statistics' weights as JSON, which is the cache's key. */
const symbolOdds = cached((json: string) => {
  const weights = Object.entries(JSON.parse(json) as PlusStatistics['weights']);
  const distributions = Object.fromEntries(
    weights.map(([name, contexts]) => [name, contexts.map(distributionOf)]),
  ) as unknown as Distributions;
  const odds = Object.fromEntries(Object.entries(distributions).map(([name, contexts]) => [name, oddsOf(contexts)]));
  return { distributions, odds: odds as Record<SymbolKind, Odds> };
});

export class Mode {
  readonly channels: number;
  readonly tables: PlusTables;
  readonly mdct: Mdct;
  /** The index into the tables that have an entry for each resolution class. */
  readonly resolution: number;
  readonly bands: Bands;
  /** The bins of a channel that are coded. */
  readonly bins: number;
  /** The edges of the segments, and their widths. */
  readonly edges: HeapIntegers;
  readonly widths: Int32Array;
  /** The segments from the lowest band up, the channels in turn. */
  readonly order: HeapIntegers;
  /** How many bands, from the lowest, may be predicted. */
  readonly predictedBands: number;
  /** For each band, its distance from the one below, in sixteenths of a Bark. */
  readonly distances: Int32Array;
  /** How far the deviations' mask falls over that distance, upwards and downwards. */
  readonly rises: Int32Array;
  readonly falls: Int32Array;
  /** The tables' curves, at each band. */
  readonly tilts: Int32Array;
  readonly claims: Int32Array;
  readonly cells: Int32Array;
  readonly sideCells: Int32Array;
  readonly meanLevels: Float32Array;
  readonly distributions: Distributions;
  /** The same, laid out on the kernels' heap. */
  readonly odds: Record<SymbolKind, Odds>;
  /** For each context, the least extra cost of giving a band another angle than the band below. */
  readonly leastTurnCosts: Int32Array;
  readonly model: CoefficientModel;

  constructor(sampleRate: number, mdct: Mdct, channels: number, tables: PlusTables, statistics: PlusStatistics) {
    this.channels = channels;
    this.tables = tables;
    this.mdct = mdct;
    this.resolution = resolutionClass(barkBands(sampleRate, mdct.size, 3));
    const minWidth = tables.minWidth[this.resolution];
    const bands = (this.bands = barkBands(sampleRate, mdct.size, minWidth));
    this.bins = bands.edges[bands.count];
    this.edges = segmentEdges(sampleRate, mdct.size, minWidth, channels);
    this.widths = this.edges.slice(1).map((end, segment) => end - this.edges[segment]);
    this.order = segmentOrder(bands.count, channels);
    this.predictedBands = bands.centres.filter((hertz) => hertz < MAX_PREDICTED_HERTZ).length;
    this.distances = curveAt(bands, BARKS).map((bark, band, all) => (band > 0 ? bark - all[band - 1] : 0));
    this.rises = this.distances.map((distance) => (tables.rise * distance) >> 4);
    this.falls = this.distances.map((distance) => (tables.fall * distance) >> 4);
    this.tilts = curveAt(bands, tables.tilt[this.resolution]);
    this.claims = curveAt(bands, tables.claim);
    this.cells = this.tilts.map((_, band) => cellFor(this.widths[band], tables.cell[this.resolution]));
    this.sideCells = this.cells.map((cell) => (cell * tables.sideCell) >> 4);
    this.meanLevels = Float32Array.from(curveAt(bands, tables.meanLevel), (level) => level / OCTAVE);
    ({ distributions: this.distributions, odds: this.odds } = symbolOdds(JSON.stringify(statistics.weights)));
    this.leastTurnCosts = Int32Array.from(this.distributions.angle, (odds) => {
      const [staying, ...turning] = Array.from(odds.subarray(1), (_, symbol) => symbolCost(odds, symbol));
      return Math.min(...turning) - staying;
    });
    this.model = coefficientModel(JSON.stringify(statistics.coefficients));
  }
}
