// ID3v2 tags, which taggers and streaming servers put before any kind of audio.
//
//   "ID3" | version (2) | flags | size of the rest, in four bytes of seven bits | frames | a footer, if flagged

const HEADER_BYTES = 10;
const FOOTER_FLAG = 0x10;
/** The start of an MP4 file is the size of its first box, whose high bytes are zeros. */
const MP4_START = /^\0...ftyp/s;

export const isId3 = (head: Buffer): boolean => head.toString('latin1', 0, 3) === 'ID3' && head[3] <= 4;

/** Takes the tags off the start of an input, however large they are and however it is cut into chunks. */
export class Id3Skipper {
  hasSkipped = false;
  private held: Buffer = Buffer.alloc(0);
  private toSkip = 0;
  private isPast = false;

  /** The bytes after the tags, as far as they are known. `isLast`: no more input follows. */
  take(chunk: Uint8Array, isLast = false): Uint8Array {
    if (this.isPast) return chunk;
    let rest = Buffer.concat([this.held, chunk]);
    for (;;) {
      const skipped = Math.min(this.toSkip, rest.length);
      this.toSkip -= skipped;
      this.held = rest = rest.subarray(skipped);
      if (rest.length < HEADER_BYTES) return isLast ? rest : rest.subarray(0, 0);
      this.toSkip = isId3(rest) ? tagBytes(rest) : this.hasSkipped ? paddingBytes(rest) : 0;
      if (this.toSkip === 0) break;
      this.hasSkipped = true;
    }
    this.isPast = true;
    this.held = Buffer.alloc(0);
    return rest;
  }
}

/** The length of the tag that starts with this header. */
export function tagBytes(header: Buffer): number {
  const size = header.subarray(6, HEADER_BYTES).reduce((sum, byte) => 128 * sum + (byte & 127), 0);
  return size + HEADER_BYTES * (header[5] & FOOTER_FLAG ? 2 : 1);
}

/** Some taggers leave their padding out of the size. The last zeros of a run are judged one by one. */
function paddingBytes(bytes: Buffer): number {
  if (bytes[0] !== 0 || MP4_START.test(bytes.toString('latin1', 0, 8))) return 0;
  const end = bytes.findIndex((byte) => byte !== 0);
  return Math.max(1, (end < 0 ? bytes.length : end) - 3);
}
