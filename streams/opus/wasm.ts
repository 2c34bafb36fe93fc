// Runs libopus's WebAssembly build without its JavaScript glue, which allocates for every frame and loads asynchronously.

// Node's typings leave WebAssembly to the DOM library, which the server does not load.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

/** The exports of a new instance. */
export const instantiate = (binary: Uint8Array, imports: object): unknown =>
  new WebAssembly.Instance(new WebAssembly.Module(binary), imports).exports;

/** Views of a memory that stay valid when it grows. Fetch one anew after each call that may allocate. */
export class Heap {
  private readonly memory: WasmMemory;
  private byteView = new Uint8Array(0);
  private floatView = new Float32Array(0);

  constructor(memory: WasmMemory) {
    this.memory = memory;
  }

  // Growth detaches the old buffer, and its views then have no length.
  get bytes(): Uint8Array {
    return this.byteView.length ? this.byteView : (this.byteView = new Uint8Array(this.memory.buffer));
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
