// The links of the chain, each as a Transform of its own. PCM is bytes in chunks of any size; packets are objects.
import type { Transform } from 'node:stream';
import { type DecoderOptions, Encoder, type FormatOptions, resolveFormat } from '../codec/index.js';
import { type AudioBlock, type AudioFormat, checkChannels, checkSampleRate } from './pcm/audio.js';
import { Conformer } from './pcm/conformer.js';
import { AudioError, oneOf, wholeNumberIn } from './errors.js';
import { OggReader } from './ogg/reader.js';
import { OggWriter } from './ogg/writer.js';
import { type OpusDecoderOptions, OpusEncoder, type OpusEncoderOptions } from './opus/libopus.js';
import { ownPackets } from './chain/output.js';
import type { FrameEncoder } from './packets/encoder.js';
import { PcmReader, pcmWriter } from './pcm/raw.js';
import { Recognizer } from './chain/recognizer.js';
import { SAMPLE_FORMATS, type SampleFormat } from '../dsp/samples.js';
import { chain, type Stage, StageStream } from './chain/stage.js';
import { celtTrack, opusTrack, type PacketRun, type Track } from './packets/track.js';
import { packetReader, TranscodeStream } from './transcode.js';
import { WavReader } from './wav/reader.js';
import { WebmReader } from './webm/reader.js';

export interface PcmOptions {
  /** `s16le` by default. */
  readonly sampleFormat?: SampleFormat | undefined;
}

export interface EncodeStreamOptions extends FormatOptions, PcmOptions {
  /** In bit/s. */
  readonly bitrate?: number | undefined;
  /** Codes each packet without reference to those before it. */
  readonly independent?: boolean | undefined;
  /** Searches less, for less CPU and some quality. */
  readonly fast?: boolean | undefined;
}

export interface ResampleOptions extends PcmOptions {
  /** In Hz. */
  readonly inputSampleRate: number;
  /** Of the output. 48000 by default. */
  readonly sampleRate?: number | undefined;
  /** 1 by default. */
  readonly channels?: number | undefined;
  /** The same as `channels` by default. */
  readonly inputChannels?: number | undefined;
}

export interface MuxOptions extends FormatOptions {
  /** `celt` by default. For `opus`, only `channels` of the format is needed. */
  readonly codec?: 'celt' | 'opus' | undefined;
  /** The encoder's look-ahead; for Opus in samples at 48 kHz, and 312 by default. */
  readonly preSkip?: number | undefined;
  /** Samples a channel of audio, so that the padding of the last frame is cut off again. */
  readonly length?: number | undefined;
  /** Ends the page whenever the input pauses. */
  readonly live?: boolean | undefined;
}

const LIBOPUS_LOOKAHEAD = 312;

const sampleFormatOf = ({ sampleFormat = 's16le' }: PcmOptions): SampleFormat =>
  oneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);

export class EncodeStream extends StageStream {
  private readonly encoder: FrameEncoder;

  constructor(encoder: FrameEncoder, sampleFormat: SampleFormat) {
    super({ packetsOut: true });
    this.encoder = encoder;
    this.stage = chain(new PcmReader(encoder.format, sampleFormat, this.warn), ownPackets(encoder));
  }

  get format(): FrameEncoder['format'] {
    return this.encoder.format;
  }

  /** Samples by which decoded audio lags the input. */
  get lookahead(): number {
    return this.encoder.lookahead;
  }

  /** In bit/s. A change takes effect with the next frame. */
  get bitrate(): number {
    return this.encoder.bitrate;
  }

  set bitrate(bitrate: number) {
    this.encoder.bitrate = bitrate;
  }
}

/** PCM in, CELT packets out. At the end, silence is added until every sample has passed the look-ahead. */
export const createEncodeStream = (options: EncodeStreamOptions = {}): EncodeStream =>
  new EncodeStream(new Encoder(options), sampleFormatOf(options));

/** CELT packets in, one frame of PCM out for each. An empty packet stands for a lost one. */
export function createDecodeStream(options: DecoderOptions & PcmOptions = {}): Transform {
  const [track, writer] = [
    { ...celtTrack(resolveFormat(options)), fast: options.fast },
    pcmWriter(sampleFormatOf(options)),
  ];
  return StageStream.of((warn) => chain(packetReader(track, warn), writer), { packetsIn: true });
}

/** PCM in, Opus packets out. */
export function createOpusEncodeStream(options: OpusEncoderOptions & PcmOptions = {}): EncodeStream {
  const sampleFormat = sampleFormatOf(options);
  return new EncodeStream(new OpusEncoder(options), sampleFormat);
}

/** Opus packets in, PCM out. An empty packet stands for a lost one. */
export function createOpusDecodeStream(options: OpusDecoderOptions & PcmOptions = {}): Transform {
  const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
  const sampleRate = checkSampleRate('sampleRate', options.sampleRate ?? 48000);
  const writer = chain(new Conformer({ sampleRate, channels }), pcmWriter(sampleFormatOf(options)));
  return StageStream.of((warn) => chain(packetReader(opusTrack(channels, 0), warn), writer), { packetsIn: true });
}

/** PCM in, PCM at another rate or with other channels out: aligned, and as long as the input. */
export function createResampleStream(given: ResampleOptions): Transform {
  const options = { ...given };
  const channels = checkChannels('channels', options.channels ?? 1);
  return new TranscodeStream({
    from: 'pcm',
    to: 'pcm',
    inputSampleRate: checkSampleRate('inputSampleRate', options.inputSampleRate),
    inputChannels: options.inputChannels ?? channels,
    sampleRate: options.sampleRate ?? 48000,
    channels,
    sampleFormat: options.sampleFormat,
  });
}

/** An uncompressed WAV file in, its PCM out. Emits `format` with the rate and the channels first. */
export function createWavDecodeStream(options: PcmOptions = {}): Transform {
  const writer = pcmWriter(sampleFormatOf(options));
  let format: AudioFormat | undefined;
  const announcer: Stage<AudioBlock, Buffer> = {
    write(block) {
      const { sampleRate, channels } = block.format;
      if (!format) stream.emit('format', (format = { sampleRate, channels }));
      return writer.write(block);
    },
    end: () => [],
  };
  const stream = StageStream.of((warn) => chain(new WavReader(warn), announcer));
  return stream;
}

/** PCM in, a WAV file out. */
export function createWavEncodeStream(options: Partial<AudioFormat> & PcmOptions = {}): TranscodeStream {
  const { sampleRate, channels, sampleFormat } = options;
  return new TranscodeStream({ from: 'pcm', to: 'wav', sampleRate, channels, sampleFormat });
}

/** A .celt, Ogg Opus or WebM Opus file in, its packets out. Emits `track` before the packets of each stream. */
export function createDemuxStream(): Transform {
  let current: Track | undefined;
  const packets: Stage<PacketRun, Buffer> = {
    *write({ track, gap, packets }) {
      if (track !== current) stream.emit('track', (current = track));
      if (track.codec === 'celt') for (let lost = gap; lost > 0; lost -= track.frameSize) yield Buffer.alloc(0);
      for (const packet of packets) yield Buffer.from(packet);
    },
    end: () => [],
  };
  const stream = StageStream.of(
    (warn) => {
      const demuxer = new Recognizer((container) => {
        if (container === 'wav') throw new AudioError('UNRECOGNIZED_INPUT', 'WAV has no packets to demux');
        return container === 'ogg' ? new OggReader(warn) : new WebmReader(warn);
      });
      return chain(demuxer, packets);
    },
    { packetsOut: true },
  );
  return stream;
}

/** CELT or Opus packets in, a .celt or Ogg Opus file out. */
export function createMuxStream(options: MuxOptions = {}): Transform {
  const track =
    oneOf('codec', options.codec ?? 'celt', ['celt', 'opus']) === 'celt'
      ? celtTrack(resolveFormat(options))
      : opusTrack(oneOf('channels', options.channels ?? 1, [1, 2]), LIBOPUS_LOOKAHEAD);
  const preSkip = wholeNumberIn('preSkip', options.preSkip ?? track.preSkip, 0, 65535);
  const length = wholeNumberIn('length', options.length ?? Number.MAX_SAFE_INTEGER, 0, Number.MAX_SAFE_INTEGER);
  const writer = new OggWriter({ ...track, preSkip }, () => length);
  return StageStream.of(() => writer, { packetsIn: true, live: options.live });
}
