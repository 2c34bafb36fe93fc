// Cuts an input into the files that were joined to make it, since ffmpeg reads only the first.
import { ByteParser, type Parsing } from '../chain/byte-parser.js';
import type { ForeignInput } from '../errors.js';

/** The start of the next file, or bytes of the current one. Those are valid until the next piece is asked for. */
export type Piece = ForeignInput | Buffer;

export abstract class Splitter extends ByteParser<Piece> {
  protected readonly input: ForeignInput;

  constructor(input: ForeignInput) {
    super();
    this.input = input;
  }

  /** Gives the next `length` bytes, or as many as there are. */
  protected *pass(length: number): Parsing<Piece> {
    for (let left = length; left > 0 && (yield* this.has(1));) {
      const bytes = this.bytes.subarray(0, Math.min(left, this.bytes.length));
      this.consume(bytes.length);
      left -= bytes.length;
      yield bytes;
    }
  }
}

/** Cuts wherever one of the input's `starts` occurs. */
export class SignatureSplitter extends Splitter {
  protected *parse(): Parsing<Piece> {
    const { starts = [] } = this.input;
    while (yield* this.has(1)) {
      yield this.input;
      yield* this.pass(1);
      for (let count; (count = yield* this.bytesBefore(starts, 1)) > 0;) yield* this.pass(count);
    }
  }
}
