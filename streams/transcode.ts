// The whole chain: recognise, demux, decode, remix, resample, encode, mux.
import { pipeline, type TransformCallback, Writable } from 'node:stream';
import { resolveFormat } from '../codec/index.js';
import { depthOf, type SampleFormat } from '../dsp/samples.js';
import { HeaderCheck } from './chain/header-check.js';
import { Output, type OutputFormat } from './chain/output.js';
import { NeedsFfmpeg, Recognizer } from './chain/recognizer.js';
import type { Container } from './chain/sniff.js';
import { chain, mapping, type Stage, StageStream } from './chain/stage.js';
import { type ForeignInput, oneOf, type Warn } from './errors.js';
import { FfmpegDecoder, type FfmpegDecoderOptions } from './ffmpeg/decoder.js';
import { FfmpegEncoder } from './ffmpeg/encoder.js';
import { isFfmpegFormat, MUXING } from './ffmpeg/formats.js';
import { requireFfmpeg } from './ffmpeg/process.js';
import { OggReader } from './ogg/reader.js';
import {
  type InputContext,
  type Plan,
  planOf,
  targetOf,
  TRANSCODE_OPTIONS,
  type TranscodeOptions,
  withAudioErrors,
} from './options.js';
import { OPUS_LOOKAHEAD } from './opus/libopus.js';
import { packetReader } from './packets/bare.js';
import { PacketDecoder, type PacketObserver } from './packets/decoder.js';
import type { ReaderOptions } from './packets/timeline.js';
import { celtTrack, opusTrack } from './packets/track.js';
import type { AudioBlock } from './pcm/audio.js';
import { PcmReader } from './pcm/raw.js';
import { channelSelector, selectedFormat } from './pcm/select.js';
import { warnOfUnknownOptions } from './unknown-options.js';
import { WavReader } from './wav/reader.js';
import { WebmReader } from './webm/reader.js';

const isCodec = (format: string | undefined): boolean => format === 'celt' || format === 'opus';

/** Receives the kind of the input, and its tracks and packets. */
export interface InputObserver extends PacketObserver {
  onInput(kind: Container | ForeignInput): void;
}

/** What the server and the command line set, beyond the library's options. With `packets`, both sides are in object mode. */
export interface InternalOptions extends InputContext {
  /** The size of the whole input, if known. A WAV file that is too long can then be refused at its header. */
  readonly inputBytes?: number | undefined;
  /** Leaves WAV's pad byte to the caller, who adds it along with `finalHeader`. */
  readonly padsWav?: boolean | undefined;
  readonly observer?: InputObserver;
}

function rawReader(options: TranscodeOptions, raw: Required<Plan>['raw'], warn: Warn): Stage<Uint8Array, AudioBlock> {
  const { from, frameSize, profile, bitstreamVersion, trimLookahead } = options;
  const { sampleRate, channels, coding } = raw;
  if (!isCodec(from)) return new PcmReader({ sampleRate, channels, depth: depthOf(coding) }, coding, warn);
  const track =
    from === 'opus'
      ? opusTrack(oneOf('channels', channels, [1, 2]), OPUS_LOOKAHEAD)
      : celtTrack(withAudioErrors(() => resolveFormat({ sampleRate, channels, frameSize, profile, bitstreamVersion })));
  return packetReader(trimLookahead ? track : { ...track, preSkip: 0 }, warn, { fec: from === 'opus' && options.fec });
}

/** ffmpeg gives us floats whatever it read. Of its formats, FLAC is the one that often has more than 16 bits. */
function foreignDepth(head: Buffer): SampleFormat | undefined {
  if (head.length < 22 || head.toString('latin1', 0, 4) !== 'fLaC') return undefined;
  const bits = ((head.readUInt16BE(20) >> 4) & 31) + 1;
  return bits > 24 ? 's32le' : bits > 16 ? 's24le' : undefined;
}

/**
 * A conversion from one format to another.
 * Emits `format` with an `OutputFormat` before the first output, and `warning` with each `AudioWarning`.
 */
export class TranscodeStream extends StageStream {
  private readonly output: Output;
  /** All that follows the reader. */
  private readonly writer: Stage<AudioBlock, Buffer>;
  private readonly reading: ReaderOptions & FfmpegDecoderOptions;
  private readonly observer: InputObserver | undefined;
  private ffmpeg: FfmpegDecoder | undefined;
  private ffmpegDone: Promise<void> | undefined;

  constructor(options: TranscodeOptions, internal: InternalOptions = {}) {
    const { target, raw } = planOf(options, internal);
    const { to, from, live = false, wholeFile = false, selectChannels, keepTiming } = options;
    if (isFfmpegFormat(to)) requireFfmpeg(`${MUXING[to].name} is written`);
    const { packets = false, padsWav = true } = internal;
    super({ packetsIn: packets, packetsOut: packets, live });
    const { warn } = this;
    const maxSpoolBytes = options.maxSpoolBytes ?? Infinity;
    this.observer = internal.observer;
    this.reading = { warn, keepTiming, maxSpoolBytes };
    this.output = new Output(target, {
      packets: packets && isCodec(to),
      padsWav,
      maxSeconds: options.maxSeconds ?? Infinity,
      warn,
      onFormat: (format) => {
        if (isFfmpegFormat(to))
          this.sendOutputThrough(new FfmpegEncoder({ to, format, wholeFile, live, maxSpoolBytes }));
        this.emit('format', format);
      },
    });
    this.writer = selectChannels ? chain(channelSelector([...selectChannels]), this.output) : this.output;

    const recognizer = new Recognizer(
      (container) => this.readerFor(container, internal.inputBytes),
      isCodec(from) ? 'ogg' : undefined,
    );
    let reader: Stage<Uint8Array, AudioBlock> = recognizer;
    if (raw && from === undefined) {
      reader = new HeaderCheck((hasHeader) => {
        if (hasHeader) this.output.target = targetOf(options);
        return hasHeader ? recognizer : rawReader(options, raw, warn);
      });
    } else if (raw) {
      reader = rawReader(options, raw, warn);
      const source = { ...raw, depth: from === 'pcm' ? depthOf(raw.coding) : undefined };
      this.output.open(selectChannels ? selectedFormat(source, selectChannels) : source);
    }
    this.stage = chain(reader, this.writer);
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
    else super._transform(chunk, encoding, (error) => this.settle(error, done, done));
  }

  override _flush(done: TransformCallback): void {
    const finishFfmpeg = (): void => {
      this.ffmpeg?.end();
      void this.ffmpegDone?.then(() => this.endOutput(done));
    };
    if (this.ffmpeg) finishFfmpeg();
    else this.drain((error) => (error ? this.settle(error, done, finishFfmpeg) : this.endOutput(done)));
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.ffmpeg?.destroy();
    super._destroy(error, done);
  }

  private readerFor(container: Container, inputBytes: number | undefined): Stage<Uint8Array, AudioBlock> {
    this.observer?.onInput(container);
    if (container === 'wav') return new WavReader(this.warn, inputBytes);
    const demuxer = container === 'ogg' ? new OggReader(this.reading) : new WebmReader(this.reading);
    return chain(demuxer, new PacketDecoder(this.warn, this.observer));
  }

  /** Ends a step with its error, if any. If the error only says that the input is for ffmpeg, starts that instead. */
  private settle(error: Error | null | undefined, done: TransformCallback, onceStarted: () => void): void {
    if (!(error instanceof NeedsFfmpeg)) return done(error);
    let ffmpeg: FfmpegDecoder;
    try {
      ffmpeg = this.ffmpeg = new FfmpegDecoder(error.input, this.reading);
    } catch (failure) {
      return done(failure as Error);
    }
    this.observer?.onInput(error.input);
    const depth = foreignDepth(error.head);
    const withDepth = mapping(({ format, samples }: AudioBlock) => ({ format: { ...format, depth }, samples }));
    this.stage = chain(chain(new WavReader(this.warn), withDepth), this.writer);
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
  warnOfUnknownOptions(new TranscodeStream({ ...options }), options, TRANSCODE_OPTIONS, ['lookahead']);
