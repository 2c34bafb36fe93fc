// Loads the WebAssembly builds of libopus and of Speex's resampler without their JavaScript glue, which allocates for
// every frame (Opus) or loads asynchronously (Speex). Both packages are pinned, since we depend on their binaries.
import { readFileSync } from 'node:fs';
import { preventHangAtExit } from '../../platform/garbage.js';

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
  private readonly memory: WasmMemory;
  private byteView = new Uint8Array(0);
  private shortView = new Int16Array(0);
  private wordView = new Uint32Array(0);
  private floatView = new Float32Array(0);

  constructor(memory: WasmMemory) {
    this.memory = memory;
  }

  // Growth detaches the old buffer, and its views then have no length.
  get bytes(): Uint8Array {
    return this.byteView.length ? this.byteView : (this.byteView = new Uint8Array(this.memory.buffer));
  }

  get shorts(): Int16Array {
    return this.shortView.length ? this.shortView : (this.shortView = new Int16Array(this.memory.buffer));
  }

  get words(): Uint32Array {
    return this.wordView.length ? this.wordView : (this.wordView = new Uint32Array(this.memory.buffer));
  }

  get floats(): Float32Array {
    return this.floatView.length ? this.floatView : (this.floatView = new Float32Array(this.memory.buffer));
  }
}

const forgotten = new FinalizationRegistry<() => void>((free) => free());
let liveStates = 0;

/** How many states are held in WebAssembly memory, for finding leaks. */
export const countWasmStates = (): number => liveStates;

/** A state in WebAssembly memory. If nobody releases it, the garbage collector does in the end. */
export class WasmState {
  private pointer: number;
  private readonly free: () => void;

  constructor(address: number, free: (address: number) => void) {
    if (address === 0) throw new RangeError('out of WebAssembly memory');
    liveStates++;
    this.pointer = address;
    this.free = freeing(address, free);
    forgotten.register(this, this.free, this);
  }

  get address(): number {
    if (this.pointer === 0) throw new Error('used after release()');
    return this.pointer;
  }

  release(): void {
    if (this.pointer === 0) return;
    this.pointer = 0;
    forgotten.unregister(this);
    this.free();
  }
}

// Outside the class, so that the closure can't keep the state's owner alive.
const freeing = (address: number, free: (address: number) => void) => (): void => {
  liveStates--;
  free(address);
};
