// A stream's state. All streams of a format share its stages, so a stream holds only the numbers that those carry from
// frame to frame. They are copied onto the kernels' heap for each frame, in one piece, which keeps cache misses few.
import { type HeapFloats, heapFloats, heapView } from './kernels/index.js';

const MAX_VALUES = 2560;
const [usualSpace, occasionalSpace] = [heapFloats(MAX_VALUES), heapFloats(MAX_VALUES)];

/** Where stages keep what they remember. It is all zero in a new stream. */
export class StateArea {
  /** All that has been taken. */
  values: Float32Array;
  private readonly space: HeapFloats;

  constructor(space: HeapFloats) {
    this.space = space;
    this.values = space.subarray(0, 0);
  }

  /** An array that ends with a whole vector. */
  take(length: number): HeapFloats {
    const start = this.values.length;
    this.values = this.space.subarray(0, start + 4 * Math.ceil(length / 4));
    if (this.values.length < start + length)
      throw new Error('A stream has too much state. This is a bug in celt-stream.');
    return heapView(this.space, start, start + length);
  }
}

/** The second area is for what only some frames need. */
export const createAreas = (): [usual: StateArea, occasional: StateArea] => [
  new StateArea(usualSpace),
  new StateArea(occasionalSpace),
];
