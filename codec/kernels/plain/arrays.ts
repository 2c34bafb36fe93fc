// Copying and clearing. For a few hundred values, a kernel is cheaper than a typed array's own methods.

/** Copies `count` values, a multiple of 16, between places that do not overlap. */
export function copy(source: Float32Array, from: number, target: Float32Array, to: number, count: number): void {
  for (let i = 0; i < count; i++) target[to + i] = source[from + i];
}

/** Zeroes the values from `start` to `end`. It may zero three more. */
export function clear(values: Float32Array, start: number, end: number): void {
  values.fill(0, start, end);
}

/** Adds `count` values, times an integer, to `target`. It may add three more. */
export function addMultiple(
  source: Float32Array,
  from: number,
  factor: number,
  target: Float32Array,
  to: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) target[to + i] += factor * source[from + i];
}
