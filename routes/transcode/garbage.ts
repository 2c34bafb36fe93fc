// Buffers live outside V8's heap, and it lets some 32 MB of dead ones gather in each thread before it looks. A fast
// upload makes little other garbage, so we ask for the short collection of young objects ourselves.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options: { type: 'minor' }) => void;

const BYTES_BETWEEN_COLLECTIONS = 2 ** 20;
let collect = globalThis.gc as Collect | undefined;
let uncollected = 0;

/** Takes `gc` from a context of its own, so that the host's globals stay as they are. */
function findCollector(): Collect | undefined {
  setFlagsFromString('--expose-gc');
  const found = runInNewContext('globalThis.gc') as Collect | undefined;
  setFlagsFromString('--no-expose-gc');
  return found;
}

/** Counts bytes that have passed through this thread in buffers that will soon be dead. */
export function countGarbage(bytes: number): void {
  uncollected += bytes;
  if (uncollected < BYTES_BETWEEN_COLLECTIONS) return;
  uncollected = 0;
  (collect ??= findCollector())?.({ type: 'minor' });
}

/** A buffer that has waited long would be freed only by a full collection. This moves its memory to a young one. */
export function discard(buffer: ArrayBuffer): void {
  structuredClone(undefined, { transfer: [buffer] });
}
