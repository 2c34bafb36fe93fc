import { Duplex } from 'node:stream';
import type { MessagePort } from 'node:worker_threads';
import { countGarbage } from '../../platform/garbage.js';

type Message<Note> =
  | { readonly type: 'chunks'; readonly buffer: ArrayBuffer; readonly lengths: number[] }
  | { readonly type: 'more' | 'end' }
  | { readonly type: 'note'; readonly note: Note };

/**
 * One end of a stream between two threads. Chunks keep their bounds. Each batch waits for the other end to ask for
 * more, so backpressure crosses over. Notes pass at once, and come out as `note` events.
 */
export class PortStream<Note> extends Duplex {
  private readonly port: MessagePort;
  private batchDone: (() => void) | undefined;
  private owesMore = false;
  private otherEnded = false;

  /** `batch` is how many chunks may wait to be sent. */
  constructor(port: MessagePort, batch: number) {
    super({ objectMode: true, writableHighWaterMark: batch, readableHighWaterMark: 2 });
    this.port = port;
    port.on('message', (message: Message<Note>) => this.receive(message));
    port.on('close', () => {
      if (!this.otherEnded || !this.writableFinished) this.destroy(new Error('the other thread has gone'));
    });
  }

  note(note: Note): void {
    this.post({ type: 'note', note });
  }

  override _writev(chunks: { chunk: Uint8Array }[], done: () => void): void {
    const lengths = chunks.map(({ chunk }) => chunk.length);
    const buffer = new ArrayBuffer(lengths.reduce((sum, length) => sum + length));
    const bytes = new Uint8Array(buffer);
    let at = 0;
    for (const { chunk } of chunks) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    this.batchDone = done;
    this.post({ type: 'chunks', buffer, lengths }, [buffer]);
    countGarbage(at);
  }

  override _final(done: () => void): void {
    this.post({ type: 'end' });
    done();
  }

  override _read(): void {
    if (!this.owesMore) return;
    this.owesMore = false;
    this.post({ type: 'more' });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.port.close();
    done(error);
  }

  private post(message: Message<Note>, transfer: ArrayBuffer[] = []): void {
    this.port.postMessage(message, transfer);
  }

  private receive(message: Message<Note>): void {
    if (this.destroyed) return;
    if (message.type === 'note') this.emit('note', message.note);
    else if (message.type === 'chunks') {
      let at = 0;
      for (const length of message.lengths) {
        this.push(Buffer.from(message.buffer, at, length));
        at += length;
      }
      countGarbage(at);
      this.owesMore = true;
      if (this.readableLength < this.readableHighWaterMark) this._read();
    } else if (message.type === 'more') this.batchDone?.();
    else {
      this.otherEnded = true;
      this.push(null);
    }
  }
}
