// A queue of records in shared memory, from one thread to one other. Neither side locks, waits or allocates.
//
// | length (4 bytes) | kind (4) | channel (4) | unused (4) | time (8) | `length` bytes, padded to a multiple of 8 |
import { copyBytes } from '../../common/bytes.js';

/** The two positions have a cache line each. */
const WRITE_POSITION = 0;
const READ_POSITION = 16;
const CONTROL_BYTES = 128;
const HEADER_BYTES = 24;
/** In place of a length: the next record is at the start. */
const WRAP = -1;
/** Above this, a view and a bulk copy are quicker than a loop. */
const LOOP_BYTES = 256;

/** The record's bytes are `length` of `bytes` from `start` on, and are valid only during the call. */
export type RecordHandler = (
  kind: number,
  channel: number,
  time: number,
  bytes: Uint8Array,
  start: number,
  length: number,
) => void;

const sizeOf = (length: number): number => HEADER_BYTES + ((length + 7) & ~7);

/** Each of the two threads makes its own `Ring` on the same memory. When it is full, `write` refuses. */
export class Ring {
  private readonly positions: Int32Array;
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.positions = new Int32Array(memory, 0, CONTROL_BYTES / 4);
    this.bytes = new Uint8Array(memory, CONTROL_BYTES);
    this.words = new Int32Array(memory, CONTROL_BYTES);
    this.doubles = new Float64Array(memory, CONTROL_BYTES);
  }

  /** `capacity` is a multiple of 8. An empty ring takes any record of under a third of it. */
  static allocate(capacity: number): SharedArrayBuffer {
    return new SharedArrayBuffer(CONTROL_BYTES + capacity);
  }

  get isEmpty(): boolean {
    return Atomics.load(this.positions, READ_POSITION) === Atomics.load(this.positions, WRITE_POSITION);
  }

  /** Appends `length` bytes of `source` from `start` on. False if there is no room. */
  write(kind: number, channel: number, time: number, source: Uint8Array, start = 0, length = source.length): boolean {
    const { positions, bytes, words } = this;
    const read = Atomics.load(positions, READ_POSITION);
    const size = sizeOf(length);
    let at = positions[WRITE_POSITION];
    // The writer never catches up with the reader, since equal positions mean an empty ring.
    if (at >= read && at + size >= bytes.length) {
      if (size >= read) return false;
      words[at >> 2] = WRAP;
      at = 0;
    } else if (at < read && at + size >= read) {
      return false;
    }
    words[at >> 2] = length;
    words[(at >> 2) + 1] = kind;
    words[(at >> 2) + 2] = channel;
    this.doubles[(at >> 3) + 2] = time;
    if (length <= LOOP_BYTES) copyBytes(source, start, length, bytes, at + HEADER_BYTES);
    else bytes.set(length === source.length ? source : source.subarray(start, start + length), at + HEADER_BYTES);
    Atomics.store(positions, WRITE_POSITION, at + size);
    return true;
  }

  /** Hands over the records that are there now, oldest first. */
  read(take: RecordHandler): void {
    const { positions, words } = this;
    const end = Atomics.load(positions, WRITE_POSITION);
    for (let at = positions[READ_POSITION]; at !== end;) {
      if (words[at >> 2] === WRAP) at = 0;
      const word = at >> 2;
      const length = words[word];
      try {
        take(words[word + 1], words[word + 2], this.doubles[(at >> 3) + 2], this.bytes, at + HEADER_BYTES, length);
      } finally {
        Atomics.store(positions, READ_POSITION, (at += sizeOf(length)));
      }
    }
  }
}
