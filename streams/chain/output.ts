// The second half of every conversion: from decoded audio to the bytes, or the packets, of the target.
import { Encoder, type Profile } from '../../codec/index.js';
import type { AudioBlock, AudioFormat, SourceFormat } from '../pcm/audio.js';
import { checkRemix, Conformer } from '../pcm/conformer.js';
import { AudioError, type Warn } from '../errors.js';
import { ENCODER_LIMITS } from '../ffmpeg/formats.js';
import { OggWriter } from '../ogg/writer.js';
import { CODEC_RATES, codecIn, type Target, withAudioErrors } from '../options.js';
import { OPUS_CLOCK, OpusEncoder } from '../opus/libopus.js';
import { PacketEncoder } from '../packets/encoder.js';
import { pcmWriter } from '../pcm/raw.js';
import type { SampleFormat } from '../../dsp/samples.js';
import { chain, mapping, type Stage } from './stage.js';
import { celtTrack, opusTrack } from '../packets/track.js';
import { WavWriter } from '../wav/writer.js';

/** What a conversion gives. */
export interface OutputFormat extends AudioFormat {
  /** For WAV, PCM and FLAC. */
  readonly sampleFormat?: SampleFormat;
  /** For CELT and Opus. */
  readonly frameSize?: number;
  readonly lookahead?: number;
  /** For CELT, Opus, MP3 and M4A. */
  readonly bitrate?: number;
  /** For CELT. */
  readonly profile?: Profile;
}

export interface OutputSettings {
  /** Gives bare CELT or Opus packets, not an Ogg file. */
  readonly packets: boolean;
  /** Whether WAV output ends with its pad byte: see `WavWriter`. */
  readonly padsWav: boolean;
  readonly maxSeconds: number;
  readonly warn: Warn;
  readonly onFormat: (format: OutputFormat) => void;
}

interface Writer {
  readonly format: OutputFormat;
  readonly stage: Stage<AudioBlock, Buffer>;
}

/** Packets that the reader may keep. */
export const ownPackets = (encoder: Encoder | OpusEncoder): Stage<AudioBlock, Buffer> =>
  chain(
    new PacketEncoder(encoder),
    mapping((packet) => Buffer.from(packet)),
  );

function codecWriter(target: Target, format: AudioFormat, sourceRate: number, packets: boolean): Writer {
  const options = { ...target, ...format };
  const encoder = withAudioErrors(() => (target.to === 'celt' ? new Encoder(options) : new OpusEncoder(options)));
  const described = { ...encoder.format, bitrate: encoder.bitrate, lookahead: encoder.lookahead };
  if (packets) return { format: described, stage: ownPackets(encoder) };
  const ticks = encoder instanceof Encoder ? 1 : OPUS_CLOCK / format.sampleRate;
  const track =
    encoder instanceof Encoder
      ? celtTrack(encoder.format, sourceRate)
      : opusTrack(format.channels, ticks * encoder.lookahead, sourceRate);
  const frames = new PacketEncoder(encoder, { codesEmptyInput: true });
  return { format: described, stage: chain(frames, new OggWriter(track, () => ticks * frames.length, target.serial)) };
}

/** Gives the raw PCM that ffmpeg's encoder takes. */
function ffmpegWriter(to: keyof typeof ENCODER_LIMITS, source: SourceFormat, target: Target): Writer {
  const limits = ENCODER_LIMITS[to];
  const format = {
    sampleRate: target.sampleRate ?? (limits.takesRate(source.sampleRate) ? source.sampleRate : 48000),
    channels: target.channels ?? (source.channels <= limits.maxChannels ? source.channels : 2),
  };
  checkRemix(source.channels, format.channels);
  if (limits.bitrate) {
    return { format: { ...format, bitrate: limits.bitrate(format, target.bitrate) }, stage: pcmWriter('f32le') };
  }
  const sampleFormat = target.sampleFormat ?? (source.depth ? 's24le' : 's16le');
  return { format: { ...format, sampleFormat }, stage: pcmWriter(sampleFormat) };
}

function writerFor(source: SourceFormat, target: Target, { packets, padsWav }: OutputSettings): Writer {
  const { to } = target;
  const codec = codecIn(to);
  if (codec) {
    const sampleRate =
      target.sampleRate ?? (CODEC_RATES[codec].includes(source.sampleRate) ? source.sampleRate : 48000);
    const channels = target.channels ?? Math.min(2, source.channels);
    return codecWriter(target, { sampleRate, channels }, source.sampleRate, packets);
  }
  if (to === 'flac' || to === 'mp3' || to === 'm4a') return ffmpegWriter(to, source, target);
  const format = { sampleRate: target.sampleRate ?? source.sampleRate, channels: target.channels ?? source.channels };
  checkRemix(source.channels, format.channels);
  const sampleFormat = target.sampleFormat ?? (to === 'wav' ? source.depth : undefined) ?? 's16le';
  const stage =
    to === 'wav' ? new WavWriter({ ...source, ...format }, sampleFormat, { pads: padsWav }) : pcmWriter(sampleFormat);
  return { format: { ...format, sampleFormat }, stage };
}

/**
 * Turns audio into the target's bytes, or into what ffmpeg needs to make them. The first block settles the format. Nothing
 * is written before there is audio, or the input is over.
 */
export class Output implements Stage<AudioBlock, Buffer> {
  /** Seconds of audio so far. */
  seconds = 0;
  /** May be replaced until the output is opened. */
  target: Target;
  private readonly settings: OutputSettings;
  private writer: Writer | undefined;
  private stage: Stage<AudioBlock, Buffer> | undefined;
  private source: SourceFormat | undefined;
  private released = false;

  constructor(target: Target, settings: OutputSettings) {
    this.target = target;
    this.settings = settings;
  }

  get format(): OutputFormat | undefined {
    return this.writer?.format;
  }

  get finalHeader(): Buffer | undefined {
    return this.writer?.stage instanceof WavWriter ? this.writer.stage.finalHeader : undefined;
  }

  /** Sets up the writer ahead of the first block, so that wrong options fail early. */
  open(source: SourceFormat): Writer {
    if (this.released) throw new Error('used after release()');
    return (this.writer ??= writerFor(source, this.target, this.settings));
  }

  write(block: AudioBlock): Iterable<Buffer> {
    const { format: source, samples } = block;
    const { maxSeconds, onFormat } = this.settings;
    this.seconds += samples.length / source.channels / source.sampleRate;
    // The margin is for rounding in the sum.
    if (Math.max(this.seconds, source.seconds ?? 0) > maxSeconds + 1e-6) {
      throw new AudioError('TOO_LONG', `the audio is longer than the limit of ${maxSeconds} s`);
    }
    const { format, stage } = this.open(source);
    if (source.sampleRate !== this.source?.sampleRate || source.channels !== this.source.channels) {
      this.announceChanges(source, format);
      this.source = source;
    }
    if (!this.stage) {
      this.stage = chain(new Conformer(format), stage);
      onFormat(format);
    }
    return samples.length > 0 ? this.stage.write(block) : [];
  }

  flush(): Iterable<Buffer> {
    return this.stage?.flush?.() ?? [];
  }

  end(): Iterable<Buffer> {
    return this.stage?.end() ?? [];
  }

  release(): void {
    this.released = true;
    (this.stage ?? this.writer?.stage)?.release?.();
  }

  private announceChanges(source: SourceFormat, { sampleRate, channels }: AudioFormat): void {
    const { target } = this;
    const { warn } = this.settings;
    const reason = this.source ? 'to match the start of the chained file' : `for ${target.to}`;
    if (target.sampleRate === undefined && sampleRate !== source.sampleRate) {
      warn('RESAMPLED', `resampled from ${source.sampleRate} to ${sampleRate} Hz ${reason}`);
    }
    if (target.channels === undefined && channels < source.channels) {
      warn('DOWNMIXED', `downmixed from ${source.channels} channels to ${channels} ${reason}`);
    }
  }
}
