// Loads the WebAssembly builds of libopus and of Speex's resampler without their JavaScript glue, which allocates for
// every frame (Opus) or loads asynchronously (Speex). Both packages are pinned, since we depend on their binaries.
import { readFileSync } from 'node:fs';
import { preventHangAtExit } from './garbage.js';

// Node's typings leave WebAssembly to the DOM library, which the server does not load.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

export function instantiate(path: string, imports: object): unknown {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path)), imports);
  // Each of the two starts with 16 MiB of memory.
  preventHangAtExit();
  return exports;
}

/** Views of a memory that stay valid when it grows. Fetch one anew after each call that may allocate. */
export class Heap {
  readonly #memory: WasmMemory;
  #bytes = new Uint8Array(0);
  #shorts = new Int16Array(0);
  #words = new Uint32Array(0);
  #floats = new Float32Array(0);

  constructor(memory: WasmMemory) {
    this.#memory = memory;
  }

  // Growth detaches the old buffer, and its views then have no length.
  get bytes(): Uint8Array {
    return this.#bytes.length ? this.#bytes : (this.#bytes = new Uint8Array(this.#memory.buffer));
  }

  get shorts(): Int16Array {
    return this.#shorts.length ? this.#shorts : (this.#shorts = new Int16Array(this.#memory.buffer));
  }

  get words(): Uint32Array {
    return this.#words.length ? this.#words : (this.#words = new Uint32Array(this.#memory.buffer));
  }

  get floats(): Float32Array {
    return this.#floats.length ? this.#floats : (this.#floats = new Float32Array(this.#memory.buffer));
  }
}

const forgotten = new FinalizationRegistry<() => void>((free) => free());
let liveStates = 0;

/** How many states are held in WebAssembly memory, for finding leaks. */
export const countWasmStates = (): number => liveStates;

/** A state in WebAssembly memory. If nobody releases it, the garbage collector does in the end. */
export class WasmState {
  #address: number;
  readonly #free: () => void;

  constructor(address: number, free: (address: number) => void) {
    if (address === 0) throw new RangeError('out of WebAssembly memory');
    liveStates++;
    this.#address = address;
    this.#free = freeing(address, free);
    forgotten.register(this, this.#free, this);
  }

  get address(): number {
    if (this.#address === 0) throw new Error('used after release()');
    return this.#address;
  }

  release(): void {
    if (this.#address === 0) return;
    this.#address = 0;
    forgotten.unregister(this);
    this.#free();
  }
}

// Outside the class, so that the closure can't keep the state's owner alive.
const freeing = (address: number, free: (address: number) => void) => (): void => {
  liveStates--;
  free(address);
};
