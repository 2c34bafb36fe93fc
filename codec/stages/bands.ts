// Bands that follow the ear's critical bands (section 2).
import { cached } from '../../common/cached.js';
import { type HeapIntegers, heapIntegers } from '../kernels/index.js';

// prettier-ignore
const BARK_EDGES = [
  0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400,
  7700, 9500, 12000, 15500, 20000,
];
export const MAX_BANDS = BARK_EDGES.length - 1;
export const MAX_BAND_WIDTH = 128;

export interface Bands {
  readonly count: number;
  /** The first bin of each band, and the end of the last one. Bins beyond that are not coded. */
  readonly edges: HeapIntegers;
  /** Each band's middle, in whole hertz. */
  readonly centres: readonly number[];
  /** A bin's width in whole hertz. */
  readonly binWidth: number;
}

/** Bands of `minWidth` bins up to where the critical bands are wider than that, and the critical bands from there. */
export const barkBands = cached((sampleRate: number, frameSize: number, minWidth: number): Bands => {
  const binWidth = Math.round(sampleRate / (2 * frameSize));
  const firstWide = BARK_EDGES.findIndex((hertz, i) => BARK_EDGES[i + 1] - hertz >= minWidth * binWidth);
  const narrowCount = Math.round(BARK_EDGES[firstWide] / (minWidth * binWidth));
  const list = Array.from({ length: narrowCount + 1 }, (_, band) => band * minWidth);
  for (const hertz of BARK_EDGES.slice(firstWide + 1)) {
    const edge = Math.min(frameSize, Math.round(hertz / binWidth));
    if (edge - list[list.length - 1] >= minWidth) list.push(edge);
    else if (edge === frameSize) list[list.length - 1] = edge;
  }
  const edges = heapIntegers(list.length);
  edges.set(list);
  const centres = list.slice(1).map((end, band) => ((list[band] + end) * binWidth) >> 1);
  return { count: centres.length, edges, centres, binWidth };
});

/** The frequencies at which trained curves are given. */
export const CURVE_HERTZ = [0, 400, 800, 1300, 2000, 3000, 4500, 6500, 9000, 12000, 15000, 20000];

/** A curve of integers at each band's middle, joined by straight lines and rounded. */
export function curveAt(bands: Bands, curve: readonly number[]): Int32Array {
  return Int32Array.from(bands.centres, (hertz) => {
    const next = CURVE_HERTZ.findIndex((knot) => knot > hertz);
    const span = CURVE_HERTZ[next] - CURVE_HERTZ[next - 1];
    return curve[next] - Math.round(((curve[next] - curve[next - 1]) * (CURVE_HERTZ[next] - hertz)) / span);
  });
}

/** Which of four trained tables suits these bands: 0 for the longest frames, 3 for the shortest. */
export const resolutionClass = ({ binWidth }: Bands): number =>
  binWidth < 66 ? 0 : binWidth < 132 ? 1 : binWidth < 264 ? 2 : 3;
