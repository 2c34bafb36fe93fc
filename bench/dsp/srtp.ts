// CPU time of SRTP for each packet, with 1,000 participants taking turns, beside node:crypto alone.
// Usage: node dist/bench/dsp/srtp.js
import { createSrtpKeys, SRTP_TAG_BYTES, SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import { PortableTransform } from '../../platform/srtp/portable-transform.js';
import { deriveSessionKeys } from '../../platform/srtp/transform.js';
import { RTP_HEADER_BYTES, writeRtpHeader } from '../../transport/rtp/packet.js';
import { leastCpuSeconds } from './timing.js';

const PARTICIPANTS = 1000;
const TICKS = 24;

function measure(length: number, sources: number): Record<string, number> {
  const keys = Array.from({ length: PARTICIPANTS }, () => createSrtpKeys().sendKey);
  const senders = keys.map((key) => new SrtpSender(key));
  const receivers = keys.map((key) => new SrtpReceiver(key));
  const portables = keys.map((key) => new PortableTransform(deriveSessionKeys(key)));
  const packet = new Uint8Array(1500);
  const protectedLength = length + SRTP_TAG_BYTES;
  let tick = 0;
  const run = (handle: (participant: number, sequence: number) => unknown) => (): void => {
    for (const end = tick + TICKS; tick < end; tick++) {
      const sequence = Math.floor(tick / sources);
      for (let participant = 0; participant < PARTICIPANTS; participant++) {
        writeRtpHeader(packet, 96, sequence, 0, 0x90000000 + (tick % sources));
        if (!handle(participant, sequence)) throw new Error('a packet did not fare as it should');
      }
    }
  };
  const [protect, both, forged, portable] = leastCpuSeconds([
    run((i) => senders[i].protectInPlace(packet, length)),
    run((i) => receivers[i].unprotectInPlace(packet, senders[i].protectInPlace(packet, length)) === length),
    run((i) => receivers[i].unprotectInPlace(packet, protectedLength) < 0),
    run((i, sequence) => {
      portables[i].protect(packet, RTP_HEADER_BYTES, length, sequence);
      return true;
    }),
  ]).map((seconds) => Math.round((1e9 * seconds) / (TICKS * PARTICIPANTS)));
  return { bytes: length, sources, protect, unprotect: both - protect, forged, 'protect, node:crypto': portable };
}

console.log('Nanoseconds for each packet');
console.table([measure(60, 1), measure(60, 4), measure(160, 1), measure(340, 1), measure(700, 1), measure(700, 4)]);
