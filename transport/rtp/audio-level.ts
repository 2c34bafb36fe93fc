// The level of a packet's audio (RFC 6464), in a one-byte header extension (RFC 8285, section 4.2).
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |      0xBE     |      0xDE     |        length in words        |
// |  ID   | len=0 |V|    level    |            padding            |
import { readUint16, writeUint32 } from '../../common/bytes.js';
import { RTP_HEADER_BYTES, type RtpPacket } from './packet.js';

const AUDIO_LEVEL_ID = 1;
/** Levels are RMS in dB below full scale, without the sign. This one is digital silence. */
const SILENT_LEVEL = 127;
export const NO_LEVEL = -1;
const ONE_BYTE_PROFILE = 0xbede;
const END_OF_ELEMENTS = 15;

/** The level of `count` values. */
export function levelOf(samples: Float32Array, count: number): number {
  let energy = 0;
  for (let i = 0; i < count; i++) energy += samples[i] * samples[i];
  return Math.max(0, Math.min(SILENT_LEVEL, Math.round(-10 * Math.log10(energy / count)))) | 0;
}

/** Adds the extension to a bare header, and returns where the payload starts. */
export function writeAudioLevel(packet: Uint8Array, level: number): number {
  packet[0] |= 0x10;
  writeUint32(packet, RTP_HEADER_BYTES, (ONE_BYTE_PROFILE << 16) | 1);
  writeUint32(packet, RTP_HEADER_BYTES + 4, (AUDIO_LEVEL_ID << 28) | (level << 16));
  return RTP_HEADER_BYTES + 8;
}

/** The packet's level, or `NO_LEVEL`. A WebRTC peer chooses the extension's `id` itself. */
export function readAudioLevel({ bytes, payloadStart }: RtpPacket, id = AUDIO_LEVEL_ID): number {
  const start = RTP_HEADER_BYTES + 4 * (bytes[0] & 0x0f);
  if (!(bytes[0] & 0x10) || readUint16(bytes, start) !== ONE_BYTE_PROFILE) return NO_LEVEL;
  for (let at = start + 4; at + 1 < payloadStart && bytes[at] >> 4 !== END_OF_ELEMENTS;) {
    if (bytes[at] === id << 4) return bytes[at + 1] & 0x7f;
    at += bytes[at] === 0 ? 1 : 2 + (bytes[at] & 0x0f);
  }
  return NO_LEVEL;
}
