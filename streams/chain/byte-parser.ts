import { findSignature } from './signature.js';
import type { Stage } from './stage.js';

/** A part of a parser. It yields `undefined` when it needs more input. */
export type Waiting<Result> = Generator<undefined, Result, void>;
export type Parsing<Out> = Generator<Out | undefined, void, void>;

const PIECE_BYTES = 65536;

/** A stage whose parser reads straight through its input, however that is cut into chunks. */
export abstract class ByteParser<Out> implements Stage<Uint8Array, Out> {
  private store = Buffer.alloc(0);
  private start = 0;
  private filled = 0;
  private ended = false;
  private consumed = 0;
  private parser: Parsing<Out> | undefined;

  /** Input that remains when this returns is ignored. */
  protected abstract parse(): Parsing<Out>;

  *write(chunk: Uint8Array): Iterable<Out> {
    for (let at = 0; at < chunk.length && !this.ended; at += PIECE_BYTES) {
      this.append(chunk.subarray(at, at + PIECE_BYTES));
      yield* this.advance();
    }
  }

  end(): Iterable<Out> {
    this.ended = true;
    return this.advance();
  }

  /** How many bytes have been consumed. */
  protected get position(): number {
    return this.consumed;
  }

  /** The bytes that are here and not yet consumed. Views of them are valid until the parser next waits. */
  protected get bytes(): Buffer {
    return this.store.subarray(this.start, this.filled);
  }

  /** Waits until `count` bytes are here. False if the input ends first. */
  protected *has(count: number): Waiting<boolean> {
    while (this.filled - this.start < count) {
      if (this.ended) return false;
      yield;
    }
    return true;
  }

  protected consume(count: number): void {
    this.start += count;
    this.consumed += count;
  }

  /** Passes over any number of bytes without keeping them. False if the input ends first. */
  protected *skip(count: number): Waiting<boolean> {
    for (let left = count; left > 0;) {
      if (!(yield* this.has(1))) return false;
      const step = Math.min(left, this.filled - this.start);
      this.consume(step);
      left -= step;
    }
    return true;
  }

  /** Passes over everything before `pattern`. False if the input ends first, and then all of it is consumed. */
  protected *seek(pattern: Buffer): Waiting<boolean> {
    while (yield* this.has(pattern.length)) {
      const { bytes } = this;
      const index = bytes.indexOf(pattern);
      this.consume(index >= 0 ? index : bytes.length - pattern.length + 1);
      if (index >= 0) return true;
    }
    this.consume(this.filled - this.start);
    return false;
  }

  /**
   * How many of the bytes here surely come before any of `signatures`. Waits until that is `least` or more, or a signature
   * or the input's end shows that it never will be.
   */
  protected *bytesBefore(signatures: readonly string[], least: number): Waiting<number> {
    yield* this.has(least);
    for (;;) {
      const { bytes } = this;
      const match = findSignature(bytes, signatures);
      if (!match) return bytes.length;
      if (match.isWhole || match.at >= least) return match.at;
      if (!(yield* this.has(bytes.length + 1))) return bytes.length;
    }
  }

  private *advance(): Iterable<Out> {
    for (this.parser ??= this.parse(); ;) {
      const step = this.parser.next();
      if (step.done) this.ended = true;
      if (step.value === undefined) return;
      yield step.value;
    }
  }

  private append(piece: Uint8Array): void {
    if (this.filled + piece.length > this.store.length) {
      const kept = this.bytes;
      const needed = kept.length + piece.length;
      if (needed > this.store.length) this.store = Buffer.allocUnsafeSlow(2 * needed);
      kept.copy(this.store);
      [this.start, this.filled] = [0, kept.length];
    }
    this.store.set(piece, this.filled);
    this.filled += piece.length;
  }
}
