// Keys pressed on a telephone (RFC 4733, section 2.3). All packets of one event have the timestamp of its start.
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |     event     |E|R|  volume   |           duration            |
import { readUint16 } from '../../common/bytes.js';
import type { TelephoneEvent } from '../protocol/messages.js';
import type { RtpPacket } from './packet.js';

/** What most telephone systems use. */
export const TELEPHONE_EVENT_PAYLOAD_TYPE = 101;
/** A PBX's description of the background noise in a pause (RFC 3389). */
export const COMFORT_NOISE_PAYLOAD_TYPE = 13;
const DIGITS = '0123456789*#ABCD';
const END_BIT = 0x80;
/** An event whose last packets were lost is over after this long. */
const END_TIMEOUT_MS = 500;
/** Packets of an event this much older than the last one are stragglers, and of a still older one a new stream. */
const STRAGGLER_SECONDS = 5;

type Report = (event: Omit<TelephoneEvent, 'id'>) => void;

/** Reports each event of a stream once, when it has ended. */
export class TelephoneEventReader {
  private readonly sampleRate: number;
  private readonly report: Report;
  private timestamp: number | undefined;
  private open = false;
  private event = 0;
  private samples = 0;
  private heardAt = 0;

  constructor(sampleRate: number, report: Report) {
    this.sampleRate = sampleRate;
    this.report = report;
  }

  /** False if the payload is malformed. */
  take({ bytes, payloadStart, payloadEnd, timestamp }: RtpPacket, now: number): boolean {
    if (payloadEnd - payloadStart < 4) return false;
    const age = this.timestamp === undefined ? -1 : (this.timestamp - timestamp) | 0;
    if (age > 0 && age < STRAGGLER_SECONDS * this.sampleRate) return true;
    if (age !== 0) {
      this.end();
      this.timestamp = timestamp;
      this.open = true;
      this.event = bytes[payloadStart];
      this.samples = 0;
    }
    this.samples = Math.max(this.samples, readUint16(bytes, payloadStart + 2));
    this.heardAt = now;
    if (bytes[payloadStart + 1] & END_BIT) this.end();
    return true;
  }

  expire(now: number): void {
    if (now - this.heardAt > END_TIMEOUT_MS) this.end();
  }

  private end(): void {
    if (!this.open) return;
    const { event } = this;
    this.open = false;
    this.report({
      event,
      digit: DIGITS.at(event) ?? null,
      durationMs: Math.round((1000 * this.samples) / this.sampleRate),
    });
  }
}
