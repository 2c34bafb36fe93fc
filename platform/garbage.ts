// Buffers and WebAssembly memories live outside V8's heap, and it is slow to notice them. Where that does harm, we ask
// for a collection ourselves.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options?: { type: 'minor' }) => void;

const BYTES_BETWEEN_COLLECTIONS = 2 ** 20;
/** V8 collects a larger heap in good time by itself, and there a full collection would be a long pause. */
const SMALL_HEAP_BYTES = 2 ** 25;
let collect = globalThis.gc as Collect | undefined;
let uncollected = 0;

/** Takes `gc` from a context of its own, so that the host's globals stay as they are. */
function findCollector(): Collect | undefined {
  setFlagsFromString('--expose-gc');
  const found = runInNewContext('globalThis.gc') as Collect | undefined;
  setFlagsFromString('--no-expose-gc');
  return found;
}

/**
 * Counts bytes that have passed through this thread in buffers that will soon be dead. A fast upload makes little other
 * garbage, so some 32 MB of them would gather before V8 looked. This can go when V8 counts them towards a young collection.
 */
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

/**
 * Works round a deadlock in Node. Once outside memory has put a small heap over its limit, V8's background compiler waits
 * for a full collection before it allocates. A thread that ends then waits for the compiler, for ever. Collecting lifts
 * the limit.
 *
 * A collection is a pause of tens of milliseconds, so call this where a thread may be about to end, and never in a room.
 * Better still, take little outside memory: libopus is built to start with 2 MiB for that reason. This can go when no
 * Node that we support waits for the compiler at exit.
 */
export function preventHangAtExit(): void {
  if (getHeapStatistics().used_heap_size < SMALL_HEAP_BYTES) (collect ??= findCollector())?.();
}

let hasPreventedHang = false;

/** The same, once a thread. For streams that load libopus: a short program may end right after, and we can't know when. */
export function preventHangAtExitOnce(): void {
  if (!hasPreventedHang) preventHangAtExit();
  hasPreventedHang = true;
}
