import FFT from 'fft.js';
import type { Planes } from './clip.js';

const COLUMNS = 960;
const ROWS = 256;
const SIZE = 1024;
const BINS_PER_ROW = SIZE / 2 / ROWS;
const [FLOOR_DB, TOP_DB] = [-105, -15];
const COLOUR_STOPS = [
  [8, 11, 18],
  [23, 31, 74],
  [32, 84, 138],
  [36, 160, 152],
  [130, 224, 150],
  [255, 248, 196],
];

const fft = new FFT(SIZE);
/** Hann's, scaled so that a full-scale sine reads 0 dB. */
const taper = Float32Array.from({ length: SIZE }, (_, i) => (2 * (1 - Math.cos((2 * Math.PI * i) / SIZE))) / SIZE);

function paint(pixels: Uint8ClampedArray, at: number, power: number): void {
  const share = Math.max(0, Math.min(0.9999, (10 * Math.log10(power) - FLOOR_DB) / (TOP_DB - FLOOR_DB) || 0));
  const place = share * (COLOUR_STOPS.length - 1);
  const [low, high] = [COLOUR_STOPS[place | 0], COLOUR_STOPS[(place | 0) + 1]];
  for (let part = 0; part < 3; part++) pixels[at + part] = low[part] + (place % 1) * (high[part] - low[part]);
  pixels[at + 3] = 255;
}

/** Time from left to right, and frequency upwards on a linear scale, where a codec's treatment of the top shows. */
export function spectrogramOf(planes: Planes): ImageData {
  const image = new ImageData(COLUMNS, ROWS);
  const block = new Float64Array(SIZE);
  const spectrum = new Float64Array(2 * SIZE);
  const powers = new Float64Array(ROWS);
  for (let column = 0; column < COLUMNS; column++) {
    powers.fill(0);
    for (const plane of planes) {
      const start = Math.round(((column + 0.5) * plane.length) / COLUMNS) - SIZE / 2;
      for (let i = 0, at = start; i < SIZE; i++, at++)
        block[i] = at >= 0 && at < plane.length ? taper[i] * plane[at] : 0;
      fft.realTransform(spectrum, block);
      for (let i = 0; i < SIZE; i++) powers[Math.floor(i / 2 / BINS_PER_ROW)] += spectrum[i] ** 2 / planes.length;
    }
    powers.forEach((power, row) => paint(image.data, 4 * ((ROWS - 1 - row) * COLUMNS + column), power));
  }
  return image;
}
