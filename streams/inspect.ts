// What a file holds, found by decoding all of it.
import { type Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { bitstreamVersionOf, type Profile } from '../codec/index.js';
import type { AudioWarning } from './errors.js';
import type { TranscodeOptions } from './options.js';
import type { Track } from './packets/track.js';
import { type InputObserver, TranscodeStream } from './transcode.js';

export const BIT_USES = ['flags', 'coarse', 'fine', 'shape', 'unallocated'] as const;
type BitCounts = Record<(typeof BIT_USES)[number], number>;

/** The format of a chained file is that of its first stream; lengths and averages are of all of it. */
export interface FileInfo {
  /** `celt`, `opus`, `webm`, `wav`, `pcm`, or ffmpeg's name for a container that it read. */
  format: string;
  sampleRate: number;
  channels: number;
  /** The length in samples of one channel. */
  samples: number;
  /** In seconds. */
  duration: number;
  streams?: number;
  sourceSampleRate?: number;
  lookahead?: number;
  packets?: number;
  /** Of the packets alone, in bit/s. */
  bitrate?: number;
  profile?: Profile;
  bitstreamVersion?: number;
  frameSize?: number;
  bitsPerFrame?: BitCounts & { total: number };
  warnings: AudioWarning[];
}

/** Counts the input's streams, packets and bits. */
class Tally implements InputObserver {
  kind = 'pcm';
  private first: Track | undefined;
  private sampleRate = 0;
  private streams = 0;
  private packets = 0;
  private bytes = 0;
  private seconds = 0;
  private celtPackets = 0;
  private readonly bits: BitCounts = { flags: 0, coarse: 0, fine: 0, shape: 0, unallocated: 0 };

  onInput(input: Parameters<InputObserver['onInput']>[0]): void {
    this.kind = typeof input === 'string' ? input : input.demuxers.split(',')[0];
  }

  onTrack(track: Track): void {
    if (this.kind === 'ogg') this.kind = track.codec;
    this.first ??= track;
    this.sampleRate = track.sampleRate;
    this.streams++;
  }

  onPacket(packet: Uint8Array, samples: number, usage?: Readonly<BitCounts>): void {
    this.packets++;
    this.bytes += packet.length;
    this.seconds += samples / this.sampleRate;
    if (!usage) return;
    this.celtPackets++;
    for (const use of BIT_USES) this.bits[use] += usage[use];
  }

  codecInfo(): Partial<FileInfo> {
    const track = this.first;
    if (!track) return {};
    const common = {
      streams: this.streams,
      ...(track.sourceRate > 0 && { sourceSampleRate: track.sourceRate }),
      lookahead: track.preSkip,
      packets: this.packets,
      bitrate: Math.round((8 * this.bytes) / this.seconds) || 0,
    };
    if (track.codec === 'opus') return common;
    const bitsPerFrame = { ...this.bits, total: 0 };
    for (const use of BIT_USES) bitsPerFrame.total += bitsPerFrame[use] /= this.celtPackets || 1;
    const { profile, frameSize } = track;
    return { ...common, profile, bitstreamVersion: bitstreamVersionOf(track), frameSize, bitsPerFrame };
  }
}

export async function inspect(
  source: Readable,
  options: Pick<TranscodeOptions, 'from' | 'inputSampleRate' | 'inputChannels' | 'inputSampleFormat' | 'keepTiming'>,
  signal: AbortSignal,
): Promise<FileInfo> {
  const tally = new Tally();
  const warnings: AudioWarning[] = [];
  const decoder = new TranscodeStream({ ...options, to: 'pcm' }, { observer: tally });
  decoder.on('warning', (warning: AudioWarning) => warnings.push(warning));
  let bytes = 0;
  const counter = new Writable({
    write(chunk: Buffer, _encoding, done) {
      bytes += chunk.length;
      done();
    },
  });
  await pipeline(source, decoder, counter, { signal });
  const { sampleRate = 0, channels = 0 } = decoder.format ?? {};
  const samples = bytes / 2 / channels;
  const duration = samples / sampleRate;
  return { format: tally.kind, sampleRate, channels, samples, duration, ...tally.codecInfo(), warnings };
}
