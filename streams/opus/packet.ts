// What an Opus packet says of itself in its first two bytes (RFC 6716, section 3.1).
//
//   configuration (5 bits) | stereo (1) | code (2): one frame, two equal, two unequal, or a count in the next byte

/** The rate at which Opus counts time, whatever it is coded at. */
export const OPUS_CLOCK = 48000;
/** Samples a channel in the longest packet, 120 ms. */
export const MAX_OPUS_SAMPLES = 5760;
/** The largest packet that is decoded (RFC 7845, section 6). */
export const MAX_OPUS_PACKET_BYTES = 61440;

const FULLBAND_20_MS = 31;

function frameCount(packet: Uint8Array): number {
  const code = packet[0] & 3;
  return code === 0 ? 1 : code < 3 ? 2 : packet.length > 1 ? packet[1] & 63 : 0;
}

/** Samples a channel at 48 kHz in a packet; 0 if its first bytes are invalid. */
export function opusPacketSamples(packet: Uint8Array): number {
  if (packet.length === 0) return 0;
  const config = packet[0] >> 3;
  let frameSize = 120 << (config & 3);
  if (config < 12) frameSize = (config & 3) === 3 ? 2880 : 480 << (config & 3);
  else if (config < 16) frameSize = 480 << (config & 1);
  const samples = frameCount(packet) * frameSize;
  return samples <= MAX_OPUS_SAMPLES ? samples : 0;
}

/**
 * Makes the packets that stand for lost ones in a file (RFC 7845, section 4.1). Their frames are empty, which a decoder
 * conceals. Each is as long as the last real packet, or 20 ms before the first.
 */
export class LostOpusPackets {
  private firstByte = FULLBAND_20_MS << 3;
  private frames = 1;

  follow(packet: Uint8Array): void {
    this.firstByte = packet[0] & ~3;
    this.frames = frameCount(packet);
  }

  next(): Uint8Array {
    return this.frames === 1 ? Uint8Array.of(this.firstByte) : Uint8Array.of(this.firstByte | 3, this.frames);
  }
}
