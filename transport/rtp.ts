// RTP packets (RFC 3550, section 5.1).
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |V=2|P|X|  CC   |M|     PT      |        sequence number        |
// |                           timestamp                           |
// |                             SSRC                              |
// |     CC words of CSRC; if X, a profile, a length and words     |
// |     payload; if P, padding whose last byte is its length      |

export const RTP_HEADER_BYTES = 12;
/** Above the largest codec frame with all its redundant copies. */
export const MAX_RTP_BYTES = 8192;

export const readUint16 = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];
export const readUint32 = (bytes: Uint8Array, at: number): number =>
  ((readUint16(bytes, at) << 16) | readUint16(bytes, at + 2)) >>> 0;

export function writeUint16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  writeUint16(bytes, at, value >>> 16);
  writeUint16(bytes, at + 2, value);
}

/** Where the payload starts in a packet of `length` bytes, or -1 if this is not RTP. */
export function payloadOffset(bytes: Uint8Array, length: number): number {
  if (length < RTP_HEADER_BYTES || length > MAX_RTP_BYTES || bytes[0] >> 6 !== 2) return -1;
  // RTCP on the same port has 192 to 223 in its second byte (RFC 5761, section 4).
  if (bytes[1] >= 192 && bytes[1] <= 223) return -1;
  let offset = RTP_HEADER_BYTES + 4 * (bytes[0] & 0x0f);
  if (bytes[0] & 0x10) {
    if (offset + 4 > length) return -1;
    offset += 4 + 4 * readUint16(bytes, offset + 2);
  }
  return offset <= length ? offset : -1;
}

/** The fields of the packet parsed last. One instance serves a whole stream, so that parsing allocates nothing. */
export class RtpPacket {
  bytes: Uint8Array = new Uint8Array(0);
  payloadType = 0;
  sequence = 0;
  timestamp = 0;
  ssrc = 0;
  payloadStart = 0;
  payloadEnd = 0;

  /** False if the bytes are not a well-formed RTP packet. */
  parse(bytes: Uint8Array): boolean {
    const start = payloadOffset(bytes, bytes.length);
    if (start < 0) return false;
    const padded = (bytes[0] & 0x20) !== 0;
    const end = bytes.length - (padded ? bytes[bytes.length - 1] : 0);
    if (end < start || (padded && end === bytes.length)) return false;
    this.bytes = bytes;
    this.payloadType = bytes[1] & 0x7f;
    this.sequence = readUint16(bytes, 2);
    this.timestamp = readUint32(bytes, 4);
    this.ssrc = readUint32(bytes, 8);
    this.payloadStart = start;
    this.payloadEnd = end;
    return true;
  }
}

/** Copies a short run of bytes without making a view of it. */
export function copyBytes(source: Uint8Array, from: number, length: number, target: Uint8Array, at: number): void {
  for (let i = 0; i < length; i++) target[at + i] = source[from + i];
}
