import { Decoder } from '../../codec/index.js';
import { preventHangAtExitOnce } from '../../platform/garbage.js';
import { type AudioBlock, type AudioFormat, BLOCK_SAMPLES, NO_SAMPLES } from '../pcm/audio.js';
import type { Warn } from '../errors.js';
import { MAX_OPUS_SAMPLES, OPUS_CLOCK, OpusDecoder, opusPacketSamples } from '../opus/libopus.js';
import type { Stage } from '../chain/stage.js';
import type { CeltTrack, OpusTrack, PacketRun, Track } from './track.js';

/** Receives each track and packet that a decoder reads. */
export interface PacketObserver {
  onTrack(track: Track): void;
  /** `usage` comes with CELT packets, and is reused. */
  onPacket(packet: Uint8Array, samples: number, usage?: Decoder['bitUsage']): void;
}

/** The decoder of a file's track. Each method fills the start of `samples`, and returns the samples a channel. */
interface TrackDecoder {
  readonly samples: Float32Array;
  /** `next` is the packet after this one, if it is here already. */
  decode(packet: Uint8Array, next?: Uint8Array): number;
  conceal(most: number): number;
  usage?(): Decoder['bitUsage'];
  release?(): void;
}

function celtDecoder(track: CeltTrack): TrackDecoder {
  const decoder = new Decoder(track);
  const samples = new Float32Array(track.frameSize * track.channels);
  const decode = (packet: Uint8Array | null): number => decoder.decode(packet, samples).length / track.channels;
  return { samples, decode, conceal: () => decode(null), usage: () => decoder.bitUsage };
}

function opusDecoder(track: OpusTrack, warn: Warn): TrackDecoder {
  const decoder = new OpusDecoder(track);
  preventHangAtExitOnce();
  const samples = new Float32Array(MAX_OPUS_SAMPLES * track.channels);
  let lastCount = OPUS_CLOCK / 50;
  function amplified(count: number): number {
    if (track.gain !== 1) for (let i = 0; i < count * track.channels; i++) samples[i] *= track.gain;
    return count;
  }
  function conceal(most: number): number {
    const count = Math.min(most, MAX_OPUS_SAMPLES);
    decoder.conceal(count, samples);
    return amplified(count);
  }
  function decode(packet: Uint8Array, next?: Uint8Array): number {
    if (packet.length === 0 && next) {
      decoder.recover(next, lastCount, samples);
      return amplified(lastCount);
    }
    const count = decoder.decodeFrom(packet, 0, packet.length, samples);
    if (count > 0) return amplified((lastCount = count));
    if (packet.length > 0) warn('DAMAGED', 'a packet is not valid Opus, and was concealed');
    return conceal(opusPacketSamples(packet) || lastCount);
  }
  return { samples, decode, conceal, release: () => decoder.release() };
}

/** Decodes runs of packets, conceals their gaps, and trims the pre-skip and the padding. */
export class PacketDecoder implements Stage<PacketRun, AudioBlock> {
  private readonly warn: Warn;
  private readonly observer: PacketObserver | undefined;
  private readonly block = new Float32Array(BLOCK_SAMPLES);
  private current: { readonly track: Track; readonly format: AudioFormat; readonly decoder: TrackDecoder } | undefined;
  private toSkip = 0;

  constructor(warn: Warn, observer?: PacketObserver) {
    this.warn = warn;
    this.observer = observer;
  }

  *write({ track, gap, pause = 0, packets, keep }: PacketRun): Iterable<AudioBlock> {
    if (track !== this.current?.track) {
      this.release();
      const decoder = track.codec === 'celt' ? celtDecoder(track) : opusDecoder(track, this.warn);
      this.current = { track, format: { sampleRate: track.sampleRate, channels: track.channels }, decoder };
      this.toSkip = track.preSkip;
      this.observer?.onTrack(track);
      yield { format: this.current.format, samples: NO_SAMPLES };
    }
    const { format, decoder } = this.current;
    const block = this.block;
    for (let left = pause * track.channels; left > 0; left -= block.length) {
      yield { format, samples: block.subarray(0, left).fill(0) };
    }
    let filled = 0;
    for (let lost = gap, left = keep, index = 0; lost > 0 || (index < packets.length && left > 0);) {
      let count: number;
      if (lost > 0) lost -= count = decoder.conceal(lost);
      else left -= count = Math.min(left, this.decode(decoder, packets[index++], packets.at(index)));
      const skipped = Math.min(count, this.toSkip);
      this.toSkip -= skipped;
      const samples = decoder.samples.subarray(skipped * track.channels, count * track.channels);
      if (filled + samples.length > block.length) {
        yield { format, samples: block.subarray(0, filled) };
        filled = 0;
      }
      block.set(samples, filled);
      filled += samples.length;
    }
    if (filled > 0) yield { format, samples: block.subarray(0, filled) };
  }

  end(): Iterable<AudioBlock> {
    return [];
  }

  release(): void {
    this.current?.decoder.release?.();
  }

  private decode(decoder: TrackDecoder, packet: Uint8Array, next: Uint8Array | undefined): number {
    const count = decoder.decode(packet, next);
    if (packet.length > 0) this.observer?.onPacket(packet, count, decoder.usage?.());
    return count;
  }
}
