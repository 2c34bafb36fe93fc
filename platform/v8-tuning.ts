// A workaround, which can go when V8's collector can be set up for one thread.
import { setFlagsFromString } from 'node:v8';

/** A real-time thread must not wait for V8's helpers, which have no priority, nor be stopped to give memory back. */
const FLAGS = [
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
  '--no-memory-reducer',
  '--no-memory-reducer-for-small-heaps',
];

/** To be called before a real-time thread starts. It holds for the whole process, so only our own commands do. */
export function tuneV8ForRealtime(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
