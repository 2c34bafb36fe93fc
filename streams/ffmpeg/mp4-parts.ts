// The top level of MP4 (ISO/IEC 14496-12). Big-endian.
//
//   box:  size (4) | type (4) | if the size is 1: size (8) | body.   A size of 0 means "to the end".
import type { Parsing, Waiting } from '../chain/byte-parser.js';
import { type Piece, Splitter } from './parts.js';

const HEADER_BYTES = 8;
const LONG_HEADER_BYTES = 16;
/** A fragmented file's `moov` has no index to speak of, and so comes well within this. */
const MAX_LOOK_BYTES = 2 ** 22;

interface Box {
  readonly type: string;
  readonly size: number;
}

/** Whether the body of a `moov` box announces fragments. */
function hasFragments(moov: Buffer): boolean {
  for (let at = 0; at + HEADER_BYTES <= moov.length; at += Math.max(HEADER_BYTES, moov.readUInt32BE(at))) {
    if (moov.toString('latin1', at + 4, at + 8) === 'mvex') return true;
  }
  return false;
}

/** Cuts MP4 at each `ftyp` box, and tells fragmented files, which ffmpeg can read as they come, from those it seeks in. */
export class Mp4Splitter extends Splitter {
  protected *parse(): Parsing<Piece> {
    while (yield* this.has(1)) {
      yield { ...this.input, seeks: !(yield* this.isFragmented()) };
      let hasMovie = false;
      for (let box; (box = yield* this.boxAt(0)) && !(hasMovie && box.type === 'ftyp');) {
        hasMovie ||= box.type === 'moov' || box.type === 'mdat';
        yield* this.pass(box.size);
      }
    }
  }

  /** Undefined at the end of the input. What is not a box counts as one that takes all the rest. */
  private *boxAt(at: number): Waiting<Box | undefined> {
    const rest = { type: '', size: Infinity };
    if (!(yield* this.has(at + HEADER_BYTES))) return this.bytes.length > at ? rest : undefined;
    const type = this.bytes.toString('latin1', at + 4, at + 8);
    let size = this.bytes.readUInt32BE(at);
    if (size === 1 && (yield* this.has(at + LONG_HEADER_BYTES))) size = Number(this.bytes.readBigUInt64BE(at + 8));
    return { type, size: size >= HEADER_BYTES ? size : Infinity };
  }

  private *isFragmented(): Waiting<boolean> {
    for (let at = 0, box; (box = yield* this.boxAt(at)); at += box.size) {
      if (box.type === 'mdat' || at + box.size > MAX_LOOK_BYTES) break;
      if (box.type !== 'moov') continue;
      return (yield* this.has(at + box.size)) && hasFragments(this.bytes.subarray(at + HEADER_BYTES, at + box.size));
    }
    return false;
  }
}
