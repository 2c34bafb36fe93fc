// Ogg pages (RFC 3533). Little-endian.
//
//   0 "OggS" | 4 version, 0 | 5 flags | 6 granule position (8) | 14 serial (4) | 18 sequence (4) | 22 checksum (4)
//   26 segment count | 27 segment lengths | body. A packet ends with its first segment that is shorter than 255.

export const CAPTURE = Buffer.from('OggS\0', 'latin1');
export const PAGE_HEADER_BYTES = 27;
export const MAX_SEGMENTS = 255;
export const PAGE_FLAG = { continued: 1, first: 2, last: 4 };

export interface Page {
  readonly flags: number;
  /** The stream's position, in samples, after the last packet that ends here; -1 if none does. */
  readonly granule: number;
  readonly serial: number;
  readonly sequence: number;
  readonly segments: Uint8Array;
  readonly body: Buffer;
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte << 24;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder << 1) ^ (remainder < 0 ? 0x04c11db7 : 0);
  return remainder;
});

/** The checksum of a page, with its own field taken as zero. */
function checksumOf(page: Uint8Array): number {
  let crc = 0;
  for (let i = 0; i < page.length; i++) {
    crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ (i >= 22 && i < 26 ? 0 : page[i])];
  }
  return crc >>> 0;
}

export const isIntact = (page: Buffer): boolean => checksumOf(page) === page.readUInt32LE(22);

/** The length of the page at the start of `bytes`, or as much of that length as `bytes` reveals. */
export function pageLength(bytes: Uint8Array): number {
  if (bytes.length < PAGE_HEADER_BYTES) return PAGE_HEADER_BYTES;
  const bodyStart = PAGE_HEADER_BYTES + bytes[26];
  let length = bodyStart;
  if (bytes.length >= bodyStart) for (let i = PAGE_HEADER_BYTES; i < bodyStart; i++) length += bytes[i];
  return length;
}

export function readPage(bytes: Buffer): Page {
  const bodyStart = PAGE_HEADER_BYTES + bytes[26];
  return {
    flags: bytes[5],
    granule: Number(bytes.readBigInt64LE(6)),
    serial: bytes.readUInt32LE(14),
    sequence: bytes.readUInt32LE(18),
    segments: bytes.subarray(PAGE_HEADER_BYTES, bodyStart),
    body: bytes.subarray(bodyStart),
  };
}

export function writePage({ flags, granule, serial, sequence, segments, body }: Page): Buffer {
  const page = Buffer.allocUnsafe(PAGE_HEADER_BYTES + segments.length + body.length);
  page.set(CAPTURE);
  page[5] = flags;
  page.writeBigInt64LE(BigInt(granule), 6);
  page.writeUInt32LE(serial, 14);
  page.writeUInt32LE(sequence >>> 0, 18);
  page[26] = segments.length;
  page.set(segments, PAGE_HEADER_BYTES);
  page.set(body, PAGE_HEADER_BYTES + segments.length);
  page.writeUInt32LE(checksumOf(page), 22);
  return page;
}
