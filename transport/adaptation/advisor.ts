import type { StreamFormat } from '../codecs/stream-format.js';
import type { RtpPacket } from '../rtp/packet.js';
import { FULL_RATE, type StreamAdvice } from './advice.js';

const QUIET_MS = 10000;

/** Watches a stream at its receiver, and says what its sender should change. */
export class StreamAdvisor {
  readonly format: StreamFormat;
  readonly bundles: boolean;
  private advice = FULL_RATE;
  private sequence = -1;
  private lossAt = -Infinity;

  constructor(format: StreamFormat, options: { readonly bundles: boolean }) {
    this.format = format;
    this.bundles = options.bundles;
  }

  /** Takes every packet of the stream, keepalives too. */
  observe({ sequence }: RtpPacket, arrival: number): void {
    if (this.sequence >= 0 && sequence !== ((this.sequence + 1) & 0xffff)) this.lossAt = arrival;
    this.sequence = sequence;
  }

  /** To be called every 100 ms. Returns advice only when it has changed. */
  advise(now: number): StreamAdvice | undefined {
    const redundancy = now - this.lossAt < QUIET_MS ? 1 : 0;
    return redundancy === this.advice.redundancy ? undefined : (this.advice = { ...FULL_RATE, redundancy });
  }
}
