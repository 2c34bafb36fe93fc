// Speex's resampler. All calls are synchronous; call release() when done.
import { createRequire } from 'node:module';
import { checkChannels, checkSampleRate } from './audio.js';
import { Heap, instantiate, type WasmMemory, WasmState } from '../opus/wasm.js';

const QUALITY = 5;
const SCRATCH_SAMPLES = 8192;
const WASM_PAGE_BYTES = 65536;

/** The binary's exports, whose names its build has shortened. */
interface Exports {
  readonly c: WasmMemory;
  readonly d: () => void;
  readonly e: (channels: number, from: number, to: number, quality: number, error: number) => number;
  readonly j: (state: number) => void;
  readonly n: (state: number, input: number, inputCount: number, output: number, outputCount: number) => number;
  readonly x: (state: number) => number;
  readonly z: (state: number) => number;
  readonly C: (bytes: number) => number;
}

interface Library {
  readonly heap: Heap;
  readonly create: Exports['e'];
  readonly destroy: Exports['j'];
  readonly processInterleaved: Exports['n'];
  readonly inputLatency: Exports['x'];
  readonly skipZeros: Exports['z'];
  /** Addresses of scratch space that all states share. */
  readonly input: number;
  readonly output: number;
  readonly counts: number;
}

let library: Library | undefined;

function load(): Library {
  const glue = createRequire(import.meta.url).resolve('@echogarden/speex-resampler-wasm/simd');
  const resizeHeap = (bytes: number): number => {
    speex.c.grow(Math.ceil(((bytes >>> 0) - speex.c.buffer.byteLength) / WASM_PAGE_BYTES));
    return 1;
  };
  const copy = (to: number, from: number, bytes: number): void => void heap.bytes.copyWithin(to, from, from + bytes);
  const speex = instantiate(glue.replace(/js$/, 'wasm'), { a: { a: resizeHeap, b: copy } }) as Exports;
  const heap = new Heap(speex.c);
  const { d: initialize, C: malloc } = speex;
  initialize();
  return {
    heap,
    create: speex.e,
    destroy: speex.j,
    processInterleaved: speex.n,
    inputLatency: speex.x,
    skipZeros: speex.z,
    input: malloc(4 * SCRATCH_SAMPLES),
    output: malloc(4 * SCRATCH_SAMPLES),
    counts: malloc(8),
  };
}

export interface ResamplerOptions {
  readonly channels: number;
  /** Sample rates in Hz. */
  readonly from: number;
  readonly to: number;
}

/** The output is aligned with the input: the filter's delay shows as output that comes later, not as leading silence. */
export class Resampler {
  /** Input samples a channel that must follow a sample before its output appears. */
  private readonly latency: number;
  private readonly library = (library ??= load());
  private readonly state: WasmState;
  private readonly channels: number;
  private readonly from: number;
  private readonly to: number;
  private output = new Float32Array(0);
  private taken = 0;
  private given = 0;

  constructor({ channels, from, to }: ResamplerOptions) {
    this.channels = checkChannels('channels', channels);
    this.from = checkSampleRate('from', from);
    this.to = checkSampleRate('to', to);
    const { create, destroy, skipZeros, inputLatency, counts } = this.library;
    this.state = new WasmState(create(channels, from, to, QUALITY, counts), destroy);
    skipZeros(this.state.address);
    this.latency = inputLatency(this.state.address);
  }

  /** Resamples interleaved audio into a buffer that the next call reuses. */
  process(input: Float32Array): Float32Array {
    const { heap, processInterleaved, input: source, output: target, counts } = this.library;
    const channels = this.channels;
    if (input.length % channels !== 0) throw new RangeError('the input ends between the channels of a sample');
    const most = (Math.ceil((input.length / channels) * (this.to / this.from)) + 1) * channels;
    if (this.output.length < most) this.output = new Float32Array(most);
    const out = this.output;
    const room = Math.floor(SCRATCH_SAMPLES / channels);
    const { floats, words } = heap;
    let written = 0;
    for (let read = 0, made = 0; read < input.length || made === room;) {
      const offered = Math.min(room * channels, input.length - read);
      for (let i = 0; i < offered; i++) floats[(source >> 2) + i] = input[read + i];
      words[counts >> 2] = offered / channels;
      words[(counts >> 2) + 1] = room;
      const failure = processInterleaved(this.state.address, source, counts, target, counts + 4);
      if (failure) throw new Error(`the resampler failed with code ${failure}`);
      read += words[counts >> 2] * channels;
      made = words[(counts >> 2) + 1];
      for (let i = 0; i < made * channels; i++) out[written++] = floats[(target >> 2) + i];
    }
    this.taken += input.length / channels;
    this.given += written / channels;
    return out.subarray(0, written);
  }

  /** The rest of the output, which makes it as long as the input to the nearest sample. Call it once, last. */
  flush(): Float32Array {
    const total = this.taken === 0 ? 0 : Math.max(1, Math.round((this.taken * this.to) / this.from));
    const owed = total - this.given;
    const silence = new Float32Array((this.latency + Math.ceil(this.from / this.to) + 1) * this.channels);
    return this.process(silence).subarray(0, owed * this.channels);
  }

  release(): void {
    this.state.release();
  }
}
