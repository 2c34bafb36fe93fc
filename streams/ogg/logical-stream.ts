// One logical stream of an Ogg file: joins its pages' segments into packets, and keeps its time across lost pages.
import type { Warn } from '../errors.js';
import { type Page, PAGE_FLAG } from './page.js';
import { isOpusTags } from '../opus/header.js';
import { MAX_OPUS_PACKET_BYTES } from '../opus/packet.js';
import { type ReaderOptions, Timeline } from '../packets/timeline.js';
import { type PacketRun, packetSamples, totalSamples, type Track } from '../packets/track.js';

/** The longest gap that is filled on the word of the next page alone. */
const TRUSTED_GAP_SECONDS = 10;
const SHORTEST_OPUS_FRAME = 120;

/** The audio stream of one link of an Ogg chain. */
export class OggLink {
  readonly track: Track;
  readonly serial: number;
  ended = false;
  private readonly warn: Warn;
  private readonly timeline: Timeline;
  private sequence: number;
  /** The granule position so far. */
  private position = 0;
  private hasAudio = false;
  private hasHeader: boolean;
  private lostPages: boolean;
  private skippedBytes = 0;
  /** The start of a packet that goes on in the next page. Of an oversized one, such as a picture, only so much. */
  private partial: Buffer | undefined;

  constructor(track: Track, firstPage: Page, options: ReaderOptions) {
    this.track = track;
    this.serial = firstPage.serial;
    this.warn = options.warn;
    this.timeline = new Timeline(track.sampleRate, options);
    this.hasHeader = (firstPage.flags & PAGE_FLAG.first) !== 0;
    this.lostPages = !this.hasHeader;
    this.sequence = this.hasHeader ? (firstPage.sequence + 1) >>> 0 : firstPage.sequence;
  }

  /** How far the stream has come, for messages. */
  get time(): string {
    return `${(Math.max(0, this.position - this.track.preSkip) / this.track.sampleRate).toFixed(2)} s`;
  }

  /** The audio of the next page, before which `skippedBytes` could not be read. The page may be cut short. */
  read(page: Page, skippedBytes: number): PacketRun | undefined {
    const { track } = this;
    this.skippedBytes += skippedBytes;
    if (page.sequence === this.sequence - 1 && page.granule === this.position) {
      this.warn('DAMAGED', `a repeated page at ${this.time} was left out`);
      return undefined;
    }
    if (page.sequence !== this.sequence) {
      this.lostPages = true;
      this.partial = undefined;
    }
    this.sequence = (page.sequence + 1) >>> 0;
    const isWhole = page.segments.reduce((sum, length) => sum + length, 0) === page.body.length;
    const isLast = isWhole && (page.flags & PAGE_FLAG.last) !== 0;
    this.ended = isLast;

    const packets = this.packetsOf(page).filter((packet) => this.isAudio(packet, page));
    if (packets.length === 0) return undefined;
    const samples = totalSamples(track, packets);
    const isTimed = isWhole && page.granule >= 0;
    const start = page.granule - samples;

    let gap = 0;
    if (this.lostPages) {
      // The last page's position stops short of its last packet's end.
      const unit = track.codec === 'celt' || isLast ? packetSamples(track, packets[0]) : SHORTEST_OPUS_FRAME;
      const missing = isTimed ? Math.max(0, unit * Math.ceil((start - this.position) / unit)) : 0;
      gap = this.concealable(missing, samples / Math.max(1, page.body.length));
      this.timeline.restart();
      this.position += missing;
    } else if (this.skippedBytes > 0) {
      this.warn('DAMAGED', `${this.skippedBytes} stray bytes at ${this.time} were left out`);
    }
    const pause = this.timeline.advance(isTimed ? start : undefined, samples);
    const keep = isLast && isTimed && page.granule >= this.position ? page.granule - this.position : Infinity;
    this.position = isTimed ? page.granule : this.position + samples;
    this.hasAudio = this.hasHeader = true;
    this.lostPages = false;
    this.skippedBytes = 0;
    return { track, gap, pause, packets, keep };
  }

  /** How much of a gap to fill. A position is easily wrong, so a long gap needs unreadable bytes to match. */
  private concealable(missing: number, samplesPerByte: number): number {
    const { sampleRate } = this.track;
    // A live stream's headers are followed by whatever page is current (RFC 7845, section 4.5).
    const trusted = this.hasAudio ? TRUSTED_GAP_SECONDS * sampleRate : 0;
    const isFilled = missing <= trusted + 2 * this.skippedBytes * samplesPerByte;
    const seconds = (missing / sampleRate).toFixed(2);
    const isJoinedLate = this.hasHeader && !this.hasAudio && this.skippedBytes === 0;
    if (isJoinedLate) this.warn('GAP', `the audio begins ${seconds} s into its stream, as when a live one is joined`);
    else if (missing === 0) this.warn('DAMAGED', `the file is damaged at ${this.time}`);
    else this.warn('DAMAGED', `${seconds} s of audio are lost at ${this.time}${isFilled ? ', and concealed' : ''}`);
    return isFilled ? missing : 0;
  }

  private isAudio(packet: Buffer, page: Page): boolean {
    if (this.track.codec === 'celt') return page.granule !== 0;
    if (!this.hasAudio && isOpusTags(packet)) return false;
    if (packet.length <= MAX_OPUS_PACKET_BYTES && packetSamples(this.track, packet) > 0) return true;
    // Some programs end a file with an empty packet.
    if (packet.length > 0) this.warn('DAMAGED', `a packet at ${this.time} is not Opus, and was left out`);
    return false;
  }

  private packetsOf({ flags, segments, body }: Page): Buffer[] {
    const packets: Buffer[] = [];
    let isRest = (flags & PAGE_FLAG.continued) !== 0;
    for (let i = 0, start = 0, end = 0; i < segments.length; i++) {
      end += segments[i];
      if (end > body.length) break;
      const isComplete = segments[i] < 255;
      if (!isComplete && i < segments.length - 1) continue;
      let packet: Buffer | undefined = body.subarray(start, end);
      // The rest of a packet is of no use if its start was lost.
      if (isRest) packet = this.partial && this.joined(this.partial, packet);
      this.partial = packet && !isComplete ? Buffer.from(packet) : undefined;
      if (packet && isComplete) packets.push(packet);
      [start, isRest] = [end, false];
    }
    return packets;
  }

  private joined(start: Buffer, rest: Buffer): Buffer {
    return start.length > MAX_OPUS_PACKET_BYTES ? start : Buffer.concat([start, rest]);
  }
}
