// libopus, a frame at a time. All calls are synchronous; call release() when done.
import { AudioError, badOption, checkFlag, oneOf, wholeNumberIn } from '../errors.js';
import { libopus } from './library.js';
import { MAX_OPUS_PACKET_BYTES, MAX_OPUS_SAMPLES } from './packet.js';
import { WasmState } from './wasm.js';

export { MAX_OPUS_PACKET_BYTES, MAX_OPUS_SAMPLES, OPUS_CLOCK, opusPacketSamples } from './packet.js';

export const OPUS_SAMPLE_RATES: readonly number[] = [8000, 12000, 16000, 24000, 48000];
/** The encoder's look-ahead at 48 kHz, unless it runs with `lowDelay`. */
export const OPUS_LOOKAHEAD = 312;

const FRAME_MILLISECONDS = [2.5, 5, 10, 20, 40, 60];
const [MIN_BITRATE, MAX_BITRATE] = [6000, 510000];
/** With fewer bytes a frame, libopus sends empty frames, which decode to silence. */
const MIN_FRAME_BYTES = 3;
const MAX_ENCODED_BYTES = 4000;
const DEFAULT_EXPECTED_LOSS = 10;
const APPLICATION = { voice: 2048, audio: 2049, lowDelay: 2051 };
const CONTROL = {
  bitrate: 4002,
  vbr: 4006,
  complexity: 4010,
  fec: 4012,
  expectedLoss: 4014,
  dtx: 4016,
  constrainedVbr: 4020,
  signal: 4024,
};
const SIGNAL_VOICE = 3001;

function checked(result: number): number {
  if (result < 0) throw new Error(`libopus failed with code ${result}`);
  return result;
}

export interface OpusDecoderOptions {
  /** 8000, 12000, 16000, 24000 or 48000 (the default). */
  readonly sampleRate?: number | undefined;
  /** 1 (the default) or 2. */
  readonly channels?: number | undefined;
}

/** How Opus is coded, apart from its format and bitrate. */
export interface OpusTuning {
  /** Favours the intelligibility of speech over fidelity. */
  readonly voice?: boolean | undefined;
  /** `true`: a freely variable bitrate. `false`: packets of one size. By default it varies within a frame's worth. */
  readonly vbr?: boolean | undefined;
  /** Forward error correction: a packet of speech also carries a coarse copy of the one before. */
  readonly fec?: boolean | undefined;
  /** The percentage of packets that may be lost: 10 by default with `fec`, otherwise 0. */
  readonly expectedLoss?: number | undefined;
  /** Silence suppression: in a pause, most packets have one or two bytes. */
  readonly dtx?: boolean | undefined;
}

export const OPUS_TUNING = ['voice', 'vbr', 'fec', 'expectedLoss', 'dtx'] as const satisfies (keyof OpusTuning)[];

export interface OpusEncoderOptions extends OpusDecoderOptions, OpusTuning {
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

/** The lowest bitrate at which frames of this length carry audio. */
export const minOpusBitrate = (frameSize: number, sampleRate: number): number =>
  Math.max(MIN_BITRATE, (8 * MIN_FRAME_BYTES * sampleRate) / frameSize);

export function checkOpusBitrate(bitrate: number, min = MIN_BITRATE): number {
  if (typeof bitrate === 'number' && bitrate >= min && bitrate <= MAX_BITRATE) return bitrate;
  const frames = min > MIN_BITRATE ? ' with frames this short' : '';
  throw badOption('bitrate', bitrate, `${min} to ${MAX_BITRATE} bit/s for Opus${frames}`);
}

export function checkOpusTuning(tuning: OpusTuning): void {
  for (const name of ['voice', 'vbr', 'fec', 'dtx'] as const) checkFlag(name, tuning[name]);
  if (tuning.expectedLoss !== undefined) wholeNumberIn('expectedLoss', tuning.expectedLoss, 0, 100);
}

export class OpusEncoder {
  readonly format: { readonly sampleRate: number; readonly channels: number; readonly frameSize: number };
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  private readonly library = libopus();
  private readonly state: WasmState;
  private currentBitrate: number;

  constructor(options: OpusEncoderOptions = {}) {
    const sampleRate = oneOf('sampleRate', options.sampleRate ?? 48000, OPUS_SAMPLE_RATES);
    const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
    const frameSize = oneOf('frameSize', options.frameSize ?? sampleRate / 50, opusFrameSizes(sampleRate));
    this.format = { sampleRate, channels, frameSize };
    const bitrate = options.bitrate ?? (channels === 1 ? 64000 : 96000);
    this.currentBitrate = checkOpusBitrate(bitrate, minOpusBitrate(frameSize, sampleRate));
    const { lowDelay, complexity, voice, vbr, fec, dtx, expectedLoss = fec ? DEFAULT_EXPECTED_LOSS : 0 } = options;
    if (complexity !== undefined) wholeNumberIn('complexity', complexity, 0, 10);
    checkOpusTuning(options);
    if (fec && (lowDelay || frameSize < sampleRate / 100)) {
      throw new AudioError('BAD_OPTION', 'fec needs the speech modes: frames of 10 ms or more, and no lowDelay');
    }

    const { opus, pcm } = this.library;
    const application = APPLICATION[lowDelay ? 'lowDelay' : voice ? 'voice' : 'audio'];
    this.state = new WasmState(opus.create_encoder(sampleRate, channels, application, pcm), opus.destroy_encoder);
    this.control('bitrate', bitrate);
    if (complexity !== undefined) this.control('complexity', complexity);
    if (voice) this.control('signal', SIGNAL_VOICE);
    this.control('vbr', Number(vbr ?? true));
    this.control('constrainedVbr', Number(!vbr));
    this.control('fec', Number(fec ?? false));
    this.control('expectedLoss', expectedLoss);
    this.control('dtx', Number(dtx ?? false));
    this.lookahead = opus.encoder_ctl_get_lookahead(this.state.address);
  }

  get bitrate(): number {
    return this.currentBitrate;
  }

  set bitrate(bitrate: number) {
    this.currentBitrate = checkOpusBitrate(bitrate, minOpusBitrate(this.format.frameSize, this.format.sampleRate));
    this.control('bitrate', bitrate);
  }

  /** Encodes one interleaved frame into whatever room `target` has from `offset` on. Returns the bytes written. */
  encodeInto(frame: Float32Array, target: Uint8Array, offset: number): number {
    const { opus, heap, pcm, packet } = this.library;
    const { frameSize, channels } = this.format;
    if (frame.length !== frameSize * channels) throw new RangeError(`a frame has ${frameSize * channels} samples`);
    heap.floats.set(frame, pcm >> 2);
    const room = Math.min(MAX_ENCODED_BYTES, target.length - offset);
    const length = checked(opus.encode_float(this.state.address, pcm, frameSize, packet, room));
    const { bytes } = heap;
    for (let i = 0; i < length; i++) target[offset + i] = bytes[packet + i];
    return length;
  }

  /** Carries on from where another encoder with the same options is. */
  copyStateFrom(other: OpusEncoder): void {
    const { heap, encoderBytes } = this.library;
    const { channels } = this.format;
    if (other.format.channels !== channels) throw new RangeError('the encoders have different formats');
    const source = other.state.address;
    heap.bytes.copyWithin(this.state.address, source, source + encoderBytes[channels - 1]);
    this.currentBitrate = other.currentBitrate;
  }

  release(): void {
    this.state.release();
  }

  private control(name: keyof typeof CONTROL, value: number): void {
    checked(this.library.opus.encoder_ctl(this.state.address, CONTROL[name], value));
  }
}

/** Decodes to floats, which may exceed full scale. */
export class OpusDecoder {
  readonly format: { readonly sampleRate: number; readonly channels: number };
  private readonly library = libopus();
  private readonly state: WasmState;

  constructor(options: OpusDecoderOptions = {}) {
    const sampleRate = oneOf('sampleRate', options.sampleRate ?? 48000, OPUS_SAMPLE_RATES);
    const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
    this.format = { sampleRate, channels };
    const { opus, pcm } = this.library;
    this.state = new WasmState(opus.create_decoder(sampleRate, channels, pcm), opus.destroy_decoder);
  }

  /**
   * Decodes a packet, mono or stereo, to the start of `out`. Returns the samples a channel, or 0 if the packet is
   * invalid or longer than `out`.
   */
  decodeFrom(source: Uint8Array, offset: number, length: number, out: Float32Array): number {
    if (!this.load(source, offset, length)) return 0;
    return this.run(this.library.packet, length, Math.floor(out.length / this.format.channels), out);
  }

  /** Rebuilds `count` lost samples from the error correction in the packet after them, or conceals them if it has none. */
  recover(next: Uint8Array, count: number, out: Float32Array): void {
    const isRecovered =
      this.load(next, 0, next.length) && this.run(this.library.packet, next.length, count, out, 1) === count;
    if (!isRecovered) this.conceal(count, out);
  }

  /** Makes up for lost audio: `count` samples a channel, a multiple of 2.5 ms up to 120 ms. */
  conceal(count: number, out: Float32Array): void {
    if (this.run(0, 0, count, out) !== count) throw new RangeError(`Opus can't conceal ${count} samples`);
  }

  release(): void {
    this.state.release();
  }

  private load(source: Uint8Array, offset: number, length: number): boolean {
    if (length === 0 || length > MAX_OPUS_PACKET_BYTES) return false;
    const { heap, packet } = this.library;
    const { bytes } = heap;
    for (let i = 0; i < length; i++) bytes[packet + i] = source[offset + i];
    return true;
  }

  private run(packet: number, length: number, room: number, out: Float32Array, fec = 0): number {
    const { opus, heap, pcm } = this.library;
    const count = opus.decode_float(this.state.address, packet, length, pcm, Math.min(room, MAX_OPUS_SAMPLES), fec);
    const { floats } = heap;
    for (let i = 0, end = count * this.format.channels; i < end; i++) out[i] = floats[(pcm >> 2) + i];
    return Math.max(count, 0);
  }
}
