// libopus, a frame at a time. All calls are synchronous; call release() when done.
import { createRequire } from 'node:module';
import { badOption, oneOf, wholeNumberIn } from '../errors.js';
import { quantize } from '../../dsp/samples.js';
import { Heap, instantiate, type WasmMemory, WasmState } from './wasm.js';

export const OPUS_SAMPLE_RATES: readonly number[] = [8000, 12000, 16000, 24000, 48000];
/** The rate at which Opus counts time, whatever it is coded at. */
export const OPUS_CLOCK = 48000;
/** Samples a channel in the longest packet, 120 ms. */
export const MAX_OPUS_SAMPLES = 5760;
/** The largest packet that is decoded (RFC 7845, section 6). */
export const MAX_OPUS_PACKET_BYTES = 61440;

const FRAME_MILLISECONDS = [2.5, 5, 10, 20, 40, 60];
const [MIN_BITRATE, MAX_BITRATE] = [6000, 510000];
const MAX_ENCODED_BYTES = 4000;
const APPLICATION = { audio: 2049, lowDelay: 2051 };
const CONTROL = { setBitrate: 4002, setComplexity: 4010, getLookahead: 4027 };

interface Exports {
  readonly memory: WasmMemory;
  readonly _initialize: () => void;
  readonly malloc: (bytes: number) => number;
  readonly free: (address: number) => void;
  opus_encoder_get_size(channels: number): number;
  opus_encoder_init(state: number, sampleRate: number, channels: number, application: number): number;
  opus_encoder_ctl_set(state: number, request: number, value: number): number;
  opus_encoder_ctl_get(state: number, request: number): number;
  opus_encode(state: number, pcm: number, frameSize: number, packet: number, maxBytes: number): number;
  opus_decoder_get_size(channels: number): number;
  opus_decoder_init(state: number, sampleRate: number, channels: number): number;
  opus_decode(state: number, packet: number, bytes: number, pcm: number, maxSamples: number, fec: number): number;
}

interface Library {
  readonly opus: Exports;
  readonly heap: Heap;
  /** Addresses of scratch space that all states share. */
  readonly pcm: number;
  readonly packet: number;
}

let library: Library | undefined;

function load(): Library {
  const ignore = (): number => 0;
  const opus = instantiate(createRequire(import.meta.url).resolve('@evan/opus/wasm/simd.wasm'), {
    wasi_snapshot_preview1: { fd_seek: ignore, fd_write: ignore, fd_close: ignore, proc_exit: ignore },
    env: { emscripten_notify_memory_growth: ignore },
  }) as Exports;
  opus._initialize();
  const [pcm, packet] = [opus.malloc(MAX_OPUS_SAMPLES * 4), opus.malloc(MAX_OPUS_PACKET_BYTES)];
  return { opus, heap: new Heap(opus.memory), pcm, packet };
}

function checked(result: number): number {
  if (result < 0) throw new Error(`libopus failed with code ${result}`);
  return result;
}

/** Samples a channel at 48 kHz in a packet, from its first bytes (RFC 6716, section 3.1); 0 if they are invalid. */
export function opusPacketSamples(packet: Uint8Array): number {
  if (packet.length === 0) return 0;
  const config = packet[0] >> 3;
  const code = packet[0] & 3;
  let frameSize = 120 << (config & 3);
  if (config < 12) frameSize = (config & 3) === 3 ? 2880 : 480 << (config & 3);
  else if (config < 16) frameSize = 480 << (config & 1);
  const frames = code === 0 ? 1 : code < 3 ? 2 : packet.length > 1 ? packet[1] & 63 : 0;
  return frames * frameSize <= MAX_OPUS_SAMPLES ? frames * frameSize : 0;
}

export interface OpusDecoderOptions {
  /** 8000, 12000, 16000, 24000 or 48000 (the default). */
  readonly sampleRate?: number | undefined;
  /** 1 (the default) or 2. */
  readonly channels?: number | undefined;
}

export interface OpusEncoderOptions extends OpusDecoderOptions {
  /** Samples a channel in each packet: 2.5, 5, 10, 20 (the default), 40 or 60 ms of them. */
  readonly frameSize?: number | undefined;
  /** 6000 to 510000 bit/s. By default 64000 for mono and 96000 for stereo. */
  readonly bitrate?: number | undefined;
  /** Gives up the speech modes for a look-ahead of 2.5 ms in place of 6.5. */
  readonly lowDelay?: boolean | undefined;
  /** libopus's effort, 0 to 10. */
  readonly complexity?: number | undefined;
}

export const opusFrameSizes = (sampleRate: number): number[] =>
  FRAME_MILLISECONDS.map((milliseconds) => (milliseconds * sampleRate) / 1000);

export function checkOpusBitrate(bitrate: number): number {
  if (typeof bitrate === 'number' && bitrate >= MIN_BITRATE && bitrate <= MAX_BITRATE) return bitrate;
  throw badOption('bitrate', bitrate, `${MIN_BITRATE} to ${MAX_BITRATE} bit/s for Opus`);
}

export class OpusEncoder {
  readonly format: { readonly sampleRate: number; readonly channels: number; readonly frameSize: number };
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  private readonly library = (library ??= load());
  private readonly state: WasmState;
  private currentBitrate: number;

  constructor(options: OpusEncoderOptions = {}) {
    const sampleRate = oneOf('sampleRate', options.sampleRate ?? 48000, OPUS_SAMPLE_RATES);
    const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
    const frameSize = oneOf('frameSize', options.frameSize ?? sampleRate / 50, opusFrameSizes(sampleRate));
    this.format = { sampleRate, channels, frameSize };
    this.currentBitrate = checkOpusBitrate(options.bitrate ?? (channels === 1 ? 64000 : 96000));
    if (options.complexity !== undefined) wholeNumberIn('complexity', options.complexity, 0, 10);

    const { opus } = this.library;
    this.state = new WasmState(opus.malloc(opus.opus_encoder_get_size(channels)), opus.free);
    const { address } = this.state;
    checked(
      opus.opus_encoder_init(address, sampleRate, channels, APPLICATION[options.lowDelay ? 'lowDelay' : 'audio']),
    );
    this.bitrate = this.currentBitrate;
    if (options.complexity !== undefined) {
      checked(opus.opus_encoder_ctl_set(address, CONTROL.setComplexity, options.complexity));
    }
    this.lookahead = opus.opus_encoder_ctl_get(address, CONTROL.getLookahead);
  }

  get bitrate(): number {
    return this.currentBitrate;
  }

  set bitrate(bitrate: number) {
    this.currentBitrate = checkOpusBitrate(bitrate);
    checked(this.library.opus.opus_encoder_ctl_set(this.state.address, CONTROL.setBitrate, bitrate));
  }

  /** Encodes one interleaved frame into whatever room `target` has from `offset` on. Returns the bytes written. */
  encodeInto(frame: Float32Array, target: Uint8Array, offset: number): number {
    const { opus, heap, pcm, packet } = this.library;
    const { frameSize, channels } = this.format;
    if (frame.length !== frameSize * channels) throw new RangeError(`a frame has ${frameSize * channels} samples`);
    const { shorts } = heap;
    for (let i = 0; i < frame.length; i++) shorts[(pcm >> 1) + i] = quantize(frame[i], 2 ** 15);
    const room = Math.min(MAX_ENCODED_BYTES, target.length - offset);
    const length = checked(opus.opus_encode(this.state.address, pcm, frameSize, packet, room));
    const { bytes } = heap;
    for (let i = 0; i < length; i++) target[offset + i] = bytes[packet + i];
    return length;
  }

  /** Carries on from where another encoder with the same options is. */
  copyStateFrom(other: OpusEncoder): void {
    const { opus, heap } = this.library;
    const { channels } = this.format;
    if (other.format.channels !== channels) throw new RangeError('the encoders have different formats');
    const source = other.state.address;
    heap.bytes.copyWithin(this.state.address, source, source + opus.opus_encoder_get_size(channels));
    this.currentBitrate = other.currentBitrate;
  }

  release(): void {
    this.state.release();
  }
}

export class OpusDecoder {
  readonly format: { readonly sampleRate: number; readonly channels: number };
  private readonly library = (library ??= load());
  private readonly state: WasmState;

  constructor(options: OpusDecoderOptions = {}) {
    const sampleRate = oneOf('sampleRate', options.sampleRate ?? 48000, OPUS_SAMPLE_RATES);
    const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
    this.format = { sampleRate, channels };
    const { opus } = this.library;
    this.state = new WasmState(opus.malloc(opus.opus_decoder_get_size(channels)), opus.free);
    checked(opus.opus_decoder_init(this.state.address, sampleRate, channels));
  }

  /**
   * Decodes a packet, mono or stereo, to the start of `out`. Returns the samples a channel, or 0 if the packet is
   * invalid or longer than `out`.
   */
  decodeFrom(source: Uint8Array, offset: number, length: number, out: Float32Array): number {
    if (length === 0 || length > MAX_OPUS_PACKET_BYTES) return 0;
    const { heap, packet } = this.library;
    const { bytes } = heap;
    for (let i = 0; i < length; i++) bytes[packet + i] = source[offset + i];
    return this.run(packet, length, Math.floor(out.length / this.format.channels), out);
  }

  /** Makes up for lost audio: `count` samples a channel, a multiple of 2.5 ms up to 120 ms. */
  conceal(count: number, out: Float32Array): void {
    if (this.run(0, 0, count, out) !== count) throw new RangeError(`Opus can't conceal ${count} samples`);
  }

  release(): void {
    this.state.release();
  }

  private run(packet: number, length: number, room: number, out: Float32Array): number {
    const { opus, heap, pcm } = this.library;
    const count = opus.opus_decode(this.state.address, packet, length, pcm, Math.min(room, MAX_OPUS_SAMPLES), 0);
    const { shorts } = heap;
    for (let i = 0, end = count * this.format.channels; i < end; i++) out[i] = shorts[(pcm >> 1) + i] / 2 ** 15;
    return Math.max(count, 0);
  }
}
