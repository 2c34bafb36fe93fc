// The stages of a format are shared by all its streams, and a stream is only the numbers that they remember. Those are
// copied onto the heap for each frame, in one piece. So a server with many streams seldom waits for its memory.
import { cached } from '../common/cached.js';
import type { Format } from './format.js';
import { type HeapFloats, heapFloats, heapView } from './kernels/index.js';
import type { ProfileParts } from './profile.js';

const MAX_VALUES = 4096;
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

/** Wraps a builder of stages so that it runs once for each profile and format. */
export function shared<Stages>(
  build: (parts: ProfileParts, format: Format) => Stages,
): (parts: ProfileParts, format: Format) => Stages {
  const builders = new WeakMap<ProfileParts, (json: string) => Stages>();
  return (parts, format) => {
    const builder = builders.get(parts) ?? cached((json: string) => build(parts, JSON.parse(json) as Format));
    builders.set(parts, builder);
    return builder(JSON.stringify(format));
  };
}
