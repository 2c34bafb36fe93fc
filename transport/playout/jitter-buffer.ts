// Turns RTP packets that arrive when they please into samples at a steady pace.
//
// The estimator says which timestamp should be playing now. Small errors against that are worked off by resampling. A
// large excess is skipped under a cross-fade, and a large lack is made up while concealing, where it costs nothing.
import type { BufferPolicy } from './buffer-policy.js';
import { DriftControl } from './drift-control.js';
import { dieAway, fade, FADE_MS } from '../../dsp/fade.js';
import type { FrameDecoder } from '../codecs/index.js';
import { FrameQueue, type QueuedFrame } from './frame-queue.js';
import { PlayoutSchedule } from './playout-schedule.js';
import { PayloadBlocks } from '../rtp/redundancy.js';
import { Resampler, SPLICE_SAMPLES } from '../../dsp/resampler.js';
import type { RtpPacket } from '../rtp/packet.js';
import { TransitEstimator } from './transit-estimator.js';

/** A gap is concealed for so long, fading in its second half. After that the stream counts as paused. */
const CONCEAL_MS = 80;
const SKIP_ABOVE_MS = 10;
/** Bounds the decoding that one read does for a skip. */
const MAX_SKIP_MS = 40;
/** A reader that comes this much later than it was due has given up what lies between. */
const LEAP_ABOVE_MS = 100;
/** A packet this far from the stream's timeline is not part of it. */
const STRAY_MS = 1000;
const STRAYS_TO_RESTART = 3;
const REMEMBERED_PACKETS = 512;
const LOSS_MEMORY_MS = 3000;

/** What an input buffer tells about its stream. */
export interface Reception {
  /** Variation of the packets' transit time (RFC 3550, section 6.4.1). */
  readonly jitterMs: number;
  /** The share of recent audio whose packet was lost or late, whether or not redundancy replaced it. */
  readonly loss: number;
  /** How long audio waits in the buffer, on average. */
  readonly bufferMs: number;
}

export interface JitterBufferOptions {
  readonly sampleRate: number;
  readonly channels: number;
  /** The rate that `read` delivers. */
  readonly outputRate: number;
  readonly decoder: FrameDecoder;
  /** The codec's. If it is given, blocks of another type in a redundant packet or a bundle are skipped. */
  readonly payloadType?: number | undefined;
  /** `balanced` by default. */
  readonly policy?: BufferPolicy | undefined;
}

const blocks = new PayloadBlocks();
const unheard = new Float32Array(8192);

/**
 * All times are milliseconds on the reader's clock: the one by which each `read` comes its own length after the one
 * before. A reader without a finer clock gives the time of its next read as a packet's arrival.
 */
export class JitterBuffer implements Reception {
  jitterMs = 0;
  loss = 0;
  bufferMs = 0;
  /** Set by a reader that is behind. Gaps are then silent: concealing one costs as much as decoding many frames. */
  hurried = false;
  /** Set by a reader with many streams, which may all have a gap at once. Concealment is then of a cheaper kind. */
  fast = false;
  /** The sender's real sample rate, once it clearly differs from the declared one. */
  measuredRate: number | undefined = undefined;
  /** Running totals, in frames. A pause is not counted as concealed. */
  readonly counts = { played: 0, concealed: 0, recovered: 0, discarded: 0, skips: 0 };

  private readonly decoder: FrameDecoder;
  private readonly channels: number;
  private readonly samplesPerMs: number;
  private readonly queue = new FrameQueue();
  private readonly estimator = new TransitEstimator();
  private readonly drift = new DriftControl();
  private readonly resampler: Resampler;
  private readonly schedule: PlayoutSchedule;
  private nextRead = Infinity;
  private started = false;
  private playing = false;
  /** Positions count samples from this timestamp, on past the wrap. */
  private origin = 0;
  private newest = 0;
  /** The timestamps of recent packets, by sequence number, to tell a duplicate from a late packet. */
  private readonly seen = new Float64Array(REMEMBERED_PACKETS);
  /** Where the audio handed to the resampler ends, and where the last real frame in it does. */
  private end = 0;
  private realEnd = -Infinity;
  /** Samples concealed since the last real frame, and in the last call. */
  private gap = 0;
  private concealStep = 0;
  private gain = 0;
  /** Samples in the last frame or concealment. */
  private produced = 0;
  private strays = 0;
  private lastTransit = 0;
  private meanTransit = 0;
  /** A transit that packets have lately had while the reader kept time. */
  private lowTransit = 0;

  constructor({ sampleRate, channels, outputRate, decoder }: JitterBufferOptions) {
    this.decoder = decoder;
    this.channels = channels;
    this.samplesPerMs = sampleRate / 1000;
    this.schedule = new PlayoutSchedule(this.samplesPerMs);
    this.resampler = new Resampler(channels, sampleRate, outputRate);
  }

  /** Nothing is playing or waiting to. */
  get idle(): boolean {
    return !this.playing && !this.queue.first;
  }

  /** Takes a copy of the packet's frames. False if its payload is malformed. */
  push(packet: RtpPacket, arrival: number): boolean {
    if (!blocks.parse(packet)) return false;
    const { starts, lengths, ages } = blocks;
    const primary = blocks.count - 1;
    if (lengths[primary] === 0) return true;
    const packetSamples = this.decoder.samplesIn(packet.bytes, starts[primary], lengths[primary]);
    if (packetSamples === 0) return false;
    const { timestamp, sequence } = packet;
    if (!this.admit(timestamp, arrival) || this.seen[sequence % REMEMBERED_PACKETS] === timestamp) {
      this.counts.discarded++;
      return true;
    }
    this.seen[sequence % REMEMBERED_PACKETS] = timestamp;
    const start = this.positionOf(timestamp);
    const transit = this.transitOf(start, arrival);
    this.schedule.noteFrame(packetSamples);
    this.newest = Math.max(this.newest, start);
    let oldest = 0;
    for (let block = 0; block <= primary; block++) {
      const samples = lengths[block] && this.decoder.samplesIn(packet.bytes, starts[block], lengths[block]);
      if (samples === 0) continue;
      oldest = Math.max(oldest, ages[block]);
      const from = start - ages[block];
      const added =
        from + samples / 2 > this.realEnd &&
        this.queue.add(from, samples, packet.bytes, starts[block], lengths[block], block < primary);
      if (!added && block === primary) this.counts.discarded++;
    }
    // Waiting for the oldest copy is what lets redundancy mend a loss.
    this.estimator.observe(transit + oldest / this.samplesPerMs, arrival, packetSamples / this.samplesPerMs);
    this.jitterMs += (Math.abs(transit - this.lastTransit) - this.jitterMs) / 16;
    this.meanTransit += (transit - this.meanTransit) / 64;
    this.lastTransit = transit;
    return true;
  }

  /** Writes the `count` samples that play from `now` on. False, with `out` untouched, while the stream is silent. */
  read(out: Float32Array, count: number, now: number): boolean {
    const { resampler, samplesPerMs } = this;
    const span = count * resampler.step;
    if (this.playing && now - this.nextRead > LEAP_ABOVE_MS) this.leap(now - this.nextRead);
    this.nextRead = now + span / samplesPerMs;
    if (this.idle) return false;
    const arrived = (now - this.estimator.allowance) * samplesPerMs;
    const limit = this.schedule.next(arrived, span, this.queue.first?.start ?? this.realEnd);
    const due = limit - span - resampler.reach - 1;
    if (!this.playing && !this.begin(due, span)) return false;
    this.rewind(due);
    if (due - this.position > SKIP_ABOVE_MS * samplesPerMs) this.skip(due, span);
    const slide = this.drift.slide((due - this.position) / samplesPerMs, span, resampler.slideToWholeSample);
    while (resampler.lacks(count, slide)) this.produce(due);
    this.bufferMs = Math.max(0, now - this.position / samplesPerMs - this.meanTransit);
    resampler.read(out, count, slide);
    if (this.gap - resampler.buffered > CONCEAL_MS * samplesPerMs) this.playing = false;
    return true;
  }

  /** As `read`, for a reader that has no use for the samples. */
  pass(count: number, now: number): boolean {
    return this.read(unheard, count, now);
  }

  /** Takes a packet that has a sequence number of this stream but no audio, such as a telephone event. */
  noteSequence(packet: RtpPacket): void {
    this.seen[packet.sequence % REMEMBERED_PACKETS] = -1;
  }

  close(): void {
    this.decoder.close?.();
  }

  private get position(): number {
    return this.end - this.resampler.buffered;
  }

  private positionOf(timestamp: number): number {
    return this.newest + ((timestamp - this.origin - this.newest) | 0);
  }

  /** While the reader itself is late, a packet counts as there when the read was due: our stalls are not its jitter. */
  private transitOf(start: number, arrival: number): number {
    const transit = arrival - start / this.samplesPerMs;
    const excused = Math.max(0, Math.min(arrival - this.nextRead, transit - this.lowTransit));
    if (excused === 0) this.lowTransit = Math.min(transit, this.meanTransit);
    return transit - excused;
  }

  /** Whether a packet belongs to the stream. One that comes after a pause may start a new timeline. */
  private admit(timestamp: number, arrival: number): boolean {
    const start = this.positionOf(timestamp);
    const transit = arrival - start / this.samplesPerMs;
    const far = !this.started || Math.abs(transit - this.estimator.floor) > STRAY_MS;
    if (!this.idle) return !far;
    if (!far && start < this.realEnd && ++this.strays < STRAYS_TO_RESTART) return false;
    if (far || start < this.realEnd || transit > this.estimator.allowance + SKIP_ABOVE_MS) {
      this.estimator.reset();
      this.started = true;
      this.schedule.reset();
      this.seen.fill(-1);
      this.origin = timestamp;
      this.newest = 0;
      this.realEnd = -Infinity;
      this.lastTransit = this.meanTransit = this.lowTransit = arrival;
    }
    this.strays = 0;
    return true;
  }

  private begin(due: number, span: number): boolean {
    const first = this.queue.first;
    if (!first || first.start >= due + span) return false;
    this.resampler.reset(Math.max(0, Math.ceil(first.start - due)));
    this.end = this.realEnd = first.start;
    this.gap = this.gain = this.concealStep = 0;
    this.playing = true;
    return true;
  }

  /** If playing is ahead of its time, lets concealed audio count as inserted and not as replacing frames. */
  private rewind(due: number): void {
    while (this.end - this.concealStep >= this.realEnd && this.concealStep > 0) {
      if (this.position - due < this.concealStep / 2) return;
      this.end -= this.concealStep;
    }
  }

  /** Passes over audio undecoded. A reader that fell so far behind is short of CPU, and has left a gap anyway. */
  private leap(milliseconds: number): void {
    this.end += Math.round(milliseconds * this.samplesPerMs);
    this.gain = 0;
  }

  private skip(due: number, span: number): void {
    const { resampler } = this;
    const spare = Math.max(this.queue.end, this.end) - this.position - span - resampler.reach - SPLICE_SAMPLES;
    const count = Math.floor(Math.min(due - this.position, MAX_SKIP_MS * this.samplesPerMs, spare));
    if (count < SPLICE_SAMPLES) return;
    while (resampler.buffered < count + SPLICE_SAMPLES) this.produce(due);
    resampler.skip(count);
    this.counts.skips++;
  }

  /** Hands the resampler the next frame, or concealment in its place. */
  private produce(due: number): void {
    const { decoder, samplesPerMs } = this;
    const frame = this.nextFrame();
    let samples: number;
    if (frame) {
      samples = decoder.decode(frame.bytes, frame.length);
      this.account(frame);
      this.end = this.realEnd = frame.start + samples;
      this.gap = this.concealStep = 0;
      this.queue.removeFirst();
    } else {
      samples = this.concealStep = this.hurried ? this.produced : decoder.conceal(this.fast);
      this.end += samples;
      this.gap += samples;
    }
    const dying = this.gap > (CONCEAL_MS / 2) * samplesPerMs;
    const fadeSamples = (dying ? CONCEAL_MS / 2 : FADE_MS) * samplesPerMs;
    if (frame || !this.hurried) {
      this.gain = fade(decoder.output, samples, this.channels, this.gain, dying ? 0 : 1, 1 / fadeSamples);
    } else {
      this.resampler.copyLast(decoder.output);
      dieAway(decoder.output, samples, this.channels);
      this.gain = 0;
    }
    this.produced = samples;
    this.resampler.append(decoder.output, samples);
    if (!frame) this.rewind(due);
  }

  /** The frame that starts where the audio ends, give or take a sender's rounding. Frames before it came too late. */
  private nextFrame(): QueuedFrame | undefined {
    for (let frame = this.queue.first; frame; frame = this.queue.first) {
      const tolerance = (this.concealStep || frame.samples) / 2;
      if (frame.start > this.end + tolerance) return undefined;
      if (frame.start >= this.end - tolerance) return frame;
      this.queue.removeFirst();
      this.counts.discarded++;
    }
    return undefined;
  }

  private account({ samples, recovered }: QueuedFrame): void {
    this.counts.played++;
    this.counts.concealed += Math.ceil(this.gap / samples);
    if (recovered) this.counts.recovered++;
    const missing = this.gap + (recovered ? samples : 0);
    this.loss += (missing - this.loss * (this.gap + samples)) / (LOSS_MEMORY_MS * this.samplesPerMs);
  }
}
