import { AudioError, ForeignCodec, type ForeignInput } from '../errors.js';
import { Id3Skipper } from './id3.js';
import { type Container, MAX_SNIFF_BYTES, MIN_SNIFF_BYTES, sniff, TAGGED } from './sniff.js';
import type { Stage } from './stage.js';

/** The most of an input that is kept for ffmpeg while a reader finds out whether it knows the codec. */
const MAX_HEAD_BYTES = 2 ** 24;

/** Thrown when the input turns out to be of a kind that only ffmpeg reads. */
export class NeedsFfmpeg extends AudioError {
  readonly input: ForeignInput;
  /** All of the input so far, less any ID3 tag. */
  readonly head: Buffer;

  constructor(input: ForeignInput, head: Buffer) {
    super('UNRECOGNIZED_INPUT', `${input.kind} can't be read by this stream; use createTranscodeStream`);
    this.input = input;
    this.head = head;
  }
}

/** Holds the input back until it shows what it is, then passes it to the reader for that. */
export class Recognizer<Out> implements Stage<Uint8Array, Out> {
  private readonly readerFor: (container: Container) => Stage<Uint8Array, Out>;
  private readonly fallback: Container | undefined;
  private readonly tags = new Id3Skipper();
  private reader: Stage<Uint8Array, Out> | undefined;
  /** Undefined once the reader has given anything. */
  private head: Buffer[] | undefined = [];
  private headBytes = 0;
  private nextLook = MIN_SNIFF_BYTES;

  /** `fallback` is tried on input that shows nothing. */
  constructor(readerFor: (container: Container) => Stage<Uint8Array, Out>, fallback?: Container) {
    this.readerFor = readerFor;
    this.fallback = fallback;
  }

  write(chunk: Uint8Array): Iterable<Out> {
    return this.accept(this.tags.take(chunk));
  }

  *end(): Iterable<Out> {
    yield* this.accept(this.tags.take(new Uint8Array(0), true));
    if (!this.reader) yield* this.look(true);
    yield* this.watched(this.reader?.end() ?? []);
  }

  release(): void {
    this.reader?.release?.();
  }

  private accept(chunk: Uint8Array): Iterable<Out> {
    if (chunk.length === 0) return [];
    if (this.reader && this.headBytes > MAX_HEAD_BYTES) this.head = undefined;
    if (this.head) {
      this.head.push(Buffer.from(chunk));
      this.headBytes += chunk.length;
    }
    if (!this.reader) return this.headBytes >= this.nextLook ? this.look(false) : [];
    return this.watched(this.reader.write(chunk));
  }

  private look(isAll: boolean): Iterable<Out> {
    const head = this.head?.length === 1 ? this.head[0] : Buffer.concat(this.head ?? []);
    this.head = [head];
    this.nextLook = Math.min(2 * head.length, MAX_SNIFF_BYTES);
    const isLastLook = isAll || head.length >= MAX_SNIFF_BYTES;
    let found = sniff(head.subarray(0, MAX_SNIFF_BYTES), isLastLook);
    if (!found && !isLastLook) return [];
    const { hasSkipped } = this.tags;
    if (head.length === 0) {
      throw new AudioError(
        'UNRECOGNIZED_INPUT',
        hasSkipped ? 'the input has an ID3 tag but no audio' : 'the input is empty',
      );
    }
    found ??= this.fallback ?? (hasSkipped ? TAGGED : undefined);
    if (!found) {
      throw new AudioError(
        'UNRECOGNIZED_INPUT',
        'the input is in no known audio format; declare raw PCM with from=pcm',
      );
    }
    if (typeof found === 'object') throw new NeedsFfmpeg(found, head);
    this.reader = this.readerFor(found);
    return this.watched(this.reader.write(head));
  }

  /** Passes a reader's output on, and turns to ffmpeg if it meets an unknown codec before it has given any. */
  private *watched(outputs: Iterable<Out>): Iterable<Out> {
    try {
      for (const output of outputs) {
        this.head = undefined;
        yield output;
      }
    } catch (error) {
      if (!(error instanceof ForeignCodec) || !this.head) throw error;
      throw new NeedsFfmpeg(error.input, Buffer.concat(this.head));
    }
  }
}
