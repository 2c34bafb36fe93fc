// Notes and audio between two threads, in order. A message costs far more than a packet, so one carries many.
import type { MessagePort, Worker } from 'node:worker_threads';

/** With more than this on its way, the other thread is not keeping up. */
const CONGESTED_BYTES = 8 * 2 ** 20;
/** What any entry counts for, besides its audio or text. */
const ENTRY_BYTES = 256;

/** Audio is two numbers in `entries`: its seat and its length. The bytes follow each other in `audio`. */
interface Batch<Note> {
  readonly entries: (Note | number)[];
  readonly audio: Uint8Array;
  readonly weight: number;
}

export interface MailboxOptions<Incoming> {
  readonly port: MessagePort | Worker;
  /** Shared counts of the bytes on their way. */
  readonly outgoing: Int32Array;
  readonly incoming: Int32Array;
  /** Calls back when it is time to send what has gathered. */
  readonly later: (send: () => void) => unknown;
  readonly onNote: (note: Incoming) => void;
  readonly onAudio: (seat: number, bytes: Uint8Array) => void;
}

export class Mailbox<Outgoing extends unknown[], Incoming extends unknown[]> {
  private readonly options: MailboxOptions<Incoming>;
  private entries: (Outgoing | number)[] = [];
  private pieces: Uint8Array[] = [];
  private audioBytes = 0;
  private weight = 0;

  constructor(options: MailboxOptions<Incoming>) {
    this.options = options;
    options.port.on('message', (batch: Batch<Incoming>) => this.open(batch));
  }

  /** The caller is to drop or hold back what it can. */
  get congested(): boolean {
    return Atomics.load(this.options.outgoing, 0) + this.weight > CONGESTED_BYTES;
  }

  post(...note: Outgoing): void {
    this.count(typeof note[2] === 'string' ? note[2].length : 0);
    this.entries.push(note);
  }

  /** The bytes must not be changed afterwards. */
  postAudio(seat: number, bytes: Uint8Array): void {
    this.count(bytes.length);
    this.entries.push(seat, bytes.length);
    this.pieces.push(bytes);
    this.audioBytes += bytes.length;
  }

  readonly send = (): void => {
    const { entries, weight } = this;
    if (entries.length === 0) return;
    const audio = new Uint8Array(this.audioBytes);
    let at = 0;
    for (const piece of this.pieces) {
      audio.set(piece, at);
      at += piece.length;
    }
    this.entries = [];
    this.pieces = [];
    this.audioBytes = this.weight = 0;
    Atomics.add(this.options.outgoing, 0, weight);
    this.options.port.postMessage({ entries, audio, weight } satisfies Batch<Outgoing>);
  };

  private count(bytes: number): void {
    if (this.entries.length === 0) this.options.later(this.send);
    this.weight += ENTRY_BYTES + bytes;
  }

  private open({ entries, audio, weight }: Batch<Incoming>): void {
    const { incoming, onNote, onAudio } = this.options;
    Atomics.sub(incoming, 0, weight);
    for (let index = 0, at = audio.byteOffset; index < entries.length; index++) {
      const entry = entries[index];
      if (typeof entry === 'number') {
        const length = entries[++index] as number;
        onAudio(entry, Buffer.from(audio.buffer, at, length));
        at += length;
      } else {
        onNote(entry);
      }
    }
  }
}
