// The tables of the mode in hand, where the kernels can read them. A mode has no room of its own on the heap, since the
// trainer makes thousands.
import { type HeapFloats, heapFloats, heapView } from '../kernels/index.js';
import { OCTAVE } from './frame.js';
import type { Mode } from './mode.js';

/** Room for every segment, in whole vectors. */
const ROW = 52;
const all = heapFloats(7 * ROW);
const row = (index: number): HeapFloats => heapView(all, index * ROW, (index + 1) * ROW);

const widths = row(0);
export const levelRules = { widths, means: row(1), rises: row(2), falls: row(3), weights: row(4) };
export const gainRules = { widths, cellDoubts: row(5), weights: row(6) };

const copies = new WeakMap<Mode, Float32Array>();
let resident: Mode | undefined;

function layOut({ tables, resolution, bands, distances, meanLevels, cells, widths: ownWidths }: Mode): void {
  all.fill(0);
  widths.fill(1).set(ownWidths);
  levelRules.means.set(meanLevels);
  distances.forEach((distance, band) => {
    levelRules.rises[band] = (tables.memoryRise * distance) / OCTAVE;
    levelRules.falls[band] = (tables.memoryFall * distance) / OCTAVE;
  });
  levelRules.weights.set([tables.memoryMask, tables.memory[resolution], tables.levelRate[resolution]]);
  gainRules.cellDoubts.set(widths.map((_, segment) => tables.cellDoubt * (cells[segment % bands.count] / OCTAVE) ** 2));
  gainRules.weights.set([tables.distortion, tables.errorDoubt, tables.missingDoubt, tables.refinement]);
}

export function makeResident(mode: Mode): void {
  if (mode === resident) return;
  resident = mode;
  const copy = copies.get(mode);
  if (copy) return all.set(copy);
  layOut(mode);
  copies.set(mode, all.slice());
}
