import { isId3 } from './id3.js';
import { MIN_SNIFF_BYTES, sniffHeader } from './sniff.js';
import type { Stage } from './stage.js';

/**
 * Reads input that a media type calls raw PCM. Such labels are often wrong, and `audio/basic` also means an AU file, so
 * `choose` is told whether the input starts with a file's header, and gives the reader.
 */
export class HeaderCheck<Out> implements Stage<Uint8Array, Out> {
  private readonly choose: (hasHeader: boolean) => Stage<Uint8Array, Out>;
  private head = Buffer.alloc(0);
  private reader: Stage<Uint8Array, Out> | undefined;

  constructor(choose: (hasHeader: boolean) => Stage<Uint8Array, Out>) {
    this.choose = choose;
  }

  write(chunk: Uint8Array): Iterable<Out> {
    if (this.reader) return this.reader.write(chunk);
    this.head = Buffer.concat([this.head, chunk]);
    return this.head.length < MIN_SNIFF_BYTES ? [] : this.start().write(this.head);
  }

  *end(): Iterable<Out> {
    if (!this.reader) yield* this.start().write(this.head);
    yield* this.reader?.end() ?? [];
  }

  release(): void {
    this.reader?.release?.();
  }

  private start(): Stage<Uint8Array, Out> {
    return (this.reader = this.choose(isId3(this.head) || sniffHeader(this.head) !== undefined));
  }
}
