import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // A real-time thread must not wait for V8's helpers, which have no priority, nor be stopped to give memory back.
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
  '--no-memory-reducer',
  '--no-memory-reducer-for-small-heaps',
  // The path of a frame is many small functions. A call that is not inlined allocates each fraction that it passes.
  '--max-inlined-bytecode-size-cumulative=3000',
];

/** To be called before a real-time thread starts. It holds for the whole process, so only our own commands do. */
export function tuneV8ForRealtime(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
