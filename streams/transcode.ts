// The whole chain: recognise, demux, decode, remix, resample, encode, mux.
import { pipeline, type TransformCallback, Writable } from 'node:stream';
import { resolveFormat } from '../codec/index.js';
import type { AudioBlock } from './pcm/audio.js';
import { type ForeignInput, oneOf, type Warn } from './errors.js';
import { FfmpegDecoder } from './ffmpeg/decoder.js';
import { OggReader } from './ogg/reader.js';
import { type Plan, planOf, type TranscodeOptions, withAudioErrors } from './options.js';
import { Output, type OutputFormat } from './chain/output.js';
import { barePackets, PacketDecoder, type PacketObserver } from './packets/decoder.js';
import { PcmReader } from './pcm/raw.js';
import { NeedsFfmpeg, Recognizer } from './chain/recognizer.js';
import { depthOf, type SampleFormat } from '../dsp/samples.js';
import type { Container } from './chain/sniff.js';
import { chain, mapping, type Stage, StageStream } from './chain/stage.js';
import { celtTrack, opusTrack, startOf, type Track } from './packets/track.js';
import { WavReader } from './wav/reader.js';
import { WebmReader } from './webm/reader.js';

const isCodec = (format: string | undefined): boolean => format === 'celt' || format === 'opus';

/** Is told what the input is, and what packets it has. */
export interface InputObserver extends PacketObserver {
  onInput(kind: Container | ForeignInput): void;
}

interface InternalOptions {
  /** Makes `celt` and `opus` mean one bare packet an object, and puts both sides in object mode. */
  readonly packets?: boolean;
  readonly observer?: InputObserver;
}

function readerFor(container: Container, warn: Warn, observer?: InputObserver): Stage<Uint8Array, AudioBlock> {
  observer?.onInput(container);
  if (container === 'wav') return new WavReader(warn);
  return chain(container === 'ogg' ? new OggReader(warn) : new WebmReader(warn), new PacketDecoder(warn, observer));
}

/** Bare packets to audio, one frame for each. */
export function packetReader(track: Track, warn: Warn): Stage<Uint8Array, AudioBlock> {
  const untrimmed = { ...track, preSkip: 0 };
  const packets = barePackets(untrimmed);
  // The end names the track too, so that the format is known even if no packet came.
  return chain({ write: (packet) => packets.write(packet), end: () => [startOf(untrimmed)] }, new PacketDecoder(warn));
}

function rawReader(options: TranscodeOptions, raw: Required<Plan>['raw'], warn: Warn): Stage<Uint8Array, AudioBlock> {
  const { from, frameSize, profile } = options;
  const { sampleRate, channels, sampleFormat } = raw;
  if (from === 'pcm') return new PcmReader({ sampleRate, channels, depth: depthOf(sampleFormat) }, sampleFormat, warn);
  if (from === 'opus') return packetReader(opusTrack(oneOf('channels', channels, [1, 2]), 0), warn);
  const format = withAudioErrors(() => resolveFormat({ sampleRate, channels, frameSize, profile }));
  return packetReader(celtTrack(format), warn);
}

/** ffmpeg gives us floats whatever it read. Of its formats, FLAC is the one that often has more than 16 bits. */
function foreignDepth(head: Buffer): SampleFormat | undefined {
  if (head.length < 22 || head.toString('latin1', 0, 4) !== 'fLaC') return undefined;
  const bits = ((head.readUInt16BE(20) >> 4) & 31) + 1;
  return bits > 24 ? 's32le' : bits > 16 ? 's24le' : undefined;
}

/** Emits `format` with an `OutputFormat` before the first output, and `warning` with each `AudioWarning`. */
export class TranscodeStream extends StageStream {
  private readonly output: Output;
  private readonly maxSpoolBytes: number;
  private readonly observer: InputObserver | undefined;
  private ffmpeg: FfmpegDecoder | undefined;
  private ffmpegDone: Promise<void> | undefined;

  constructor(options: TranscodeOptions, { packets = false, observer }: InternalOptions = {}) {
    const { target, raw } = planOf(options, packets);
    super({ packetsIn: packets, packetsOut: packets, live: options.live });
    const { warn } = this;
    this.observer = observer;
    this.maxSpoolBytes = options.maxSpoolBytes ?? Infinity;
    this.output = new Output({
      target,
      packets: packets && isCodec(target.to),
      maxSeconds: options.maxSeconds ?? Infinity,
      warn,
      onFormat: (format) => this.emit('format', format),
    });
    const reader = raw
      ? rawReader(options, raw, warn)
      : new Recognizer((container) => readerFor(container, warn, observer), isCodec(options.from) ? 'ogg' : undefined);
    if (raw) this.output.open({ ...raw, depth: options.from === 'pcm' ? depthOf(raw.sampleFormat) : undefined });
    this.stage = chain(reader, this.output);
  }

  /** The output's format, once the input has shown its own. */
  get format(): OutputFormat | undefined {
    return this.output.format;
  }

  /** Seconds of audio so far. */
  get seconds(): number {
    return this.output.seconds;
  }

  /** After the end of WAV output: the header with the true length, for writing over the first bytes of a file. */
  get finalHeader(): Buffer | undefined {
    return this.output.finalHeader;
  }

  override _transform(chunk: unknown, encoding: BufferEncoding, done: TransformCallback): void {
    // ffmpeg's failures reach us through its pipeline.
    if (this.ffmpeg) this.ffmpeg.write(chunk, () => done());
    else super._transform(chunk, encoding, (error) => this.unlessForeign(error, done, done));
  }

  override _flush(done: TransformCallback): void {
    const finishFfmpeg = (): void => {
      this.ffmpeg?.end();
      void this.ffmpegDone?.then(() => done());
    };
    if (this.ffmpeg) finishFfmpeg();
    else this.drain((error) => this.unlessForeign(error, done, finishFfmpeg));
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.ffmpeg?.destroy();
    super._destroy(error, done);
  }

  private unlessForeign(error: Error | null | undefined, done: TransformCallback, onceStarted: () => void): void {
    if (!(error instanceof NeedsFfmpeg)) return done(error);
    let ffmpeg: FfmpegDecoder;
    try {
      ffmpeg = this.ffmpeg = new FfmpegDecoder(error.input, this.maxSpoolBytes, this.warn);
    } catch (failure) {
      return done(failure as Error);
    }
    this.observer?.onInput(error.input);
    const depth = foreignDepth(error.head);
    const withDepth = mapping(({ format, samples }: AudioBlock) => ({ format: { ...format, depth }, samples }));
    this.stage = chain(chain(new WavReader(this.warn), withDepth), this.output);
    const decoded = new Writable({
      write: (chunk: Buffer, _encoding, next) => this.feed(chunk, next),
      final: (next) => this.drain(next),
    });
    this.ffmpegDone = new Promise((resolve) => {
      pipeline(ffmpeg, decoded, (failure) => (failure ? this.destroy(failure) : resolve()));
    });
    ffmpeg.write(error.head, () => onceStarted());
  }
}

/** The bytes of one file format in, those of another out. Throws an `AudioError` for a wrong option. */
export const createTranscodeStream = (options: TranscodeOptions): TranscodeStream =>
  new TranscodeStream({ ...options });
