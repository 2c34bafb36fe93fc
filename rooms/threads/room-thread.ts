// The main thread's handle on one room thread.
import { Worker } from 'node:worker_threads';
import { RoomError } from '../../transport/protocol/errors.js';
import type { EngineOptions } from '../engine.js';
import type { JoinRequest, Link, Seat } from '../service.js';
import { Mailbox } from './mailbox.js';
import type { Calls, Failure, FromThread, ThreadData, ToThread } from './messages.js';

export interface RoomThreadOptions extends EngineOptions {
  readonly onSize: NonNullable<EngineOptions['onSize']>;
  /** The thread has died without being asked to. Its participants have been told. */
  readonly onCrash: (error: Error) => void;
}

const sharedCount = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

const errorOf = ({ name, message, ...fields }: Failure): Error =>
  name === 'RoomError' ? RoomError.from({ code: fields.code ?? 'INTERNAL', message }) : Object.assign(new Error(message), fields);

export class RoomThread {
  /** As the thread last told it. */
  crowding = 0;
  private readonly options: RoomThreadOptions;
  private readonly worker: Worker;
  private readonly mailbox: Mailbox<ToThread, FromThread>;
  private readonly links = new Map<number, Link>();
  private readonly calls = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  private lastNumber = 0;
  private ended: RoomError | undefined;

  constructor(options: RoomThreadOptions) {
    const { limits, publicHost } = options;
    const workerData: ThreadData = { limits, publicHost, inFlight: [sharedCount(), sharedCount()] };
    this.options = options;
    // The host's own flags, such as --input-type or a loader, are not meant for this file.
    this.worker = new Worker(new URL('worker.js', import.meta.url), { workerData, execArgv: [] });
    this.mailbox = new Mailbox({
      port: this.worker,
      outgoing: workerData.inFlight[0],
      incoming: workerData.inFlight[1],
      later: setImmediate,
      onNote: (note) => this.take(note),
      onAudio: (seat, bytes) => this.links.get(seat)?.audio(bytes),
    });
    let cause = new Error('the thread has exited');
    this.worker.on('error', (error) => (cause = error));
    this.worker.on('exit', () => {
      if (this.ended) return;
      this.end(new RoomError('INTERNAL', 'the server failed; its log says why'));
      options.onCrash(cause);
    });
  }

  call<Method extends keyof Calls>(method: Method, argument: Parameters<Calls[Method]>[0]): ReturnType<Calls[Method]> {
    return new Promise((resolve, reject) => {
      if (this.ended) throw this.ended;
      this.calls.set(++this.lastNumber, { resolve, reject });
      this.mailbox.post('call', this.lastNumber, method, argument);
    }) as ReturnType<Calls[Method]>;
  }

  async join(request: JoinRequest, link: Link | undefined): Promise<Seat> {
    const { mailbox, links } = this;
    const seat = ++this.lastNumber;
    if (link) links.set(seat, link);
    const answer = await this.call('join', { request, seat: link && seat }).catch((error: unknown) => {
      links.delete(seat);
      throw error;
    });
    // Nothing is dropped on the way in: the sender is paused until the thread has caught up and says otherwise.
    function holdIfCongested(): void {
      if (!mailbox.congested) return;
      links.get(seat)?.hold(true);
      mailbox.post('sync', seat);
    }
    return {
      ...answer,
      audio(bytes) {
        mailbox.postAudio(seat, bytes);
        holdIfCongested();
      },
      text(json) {
        mailbox.post('text', seat, json);
        holdIfCongested();
      },
      measured: (rttMs, dropped) => mailbox.post('measured', seat, rttMs, dropped),
      leave() {
        if (links.delete(seat)) mailbox.post('leave', seat);
      },
    };
  }

  async close(): Promise<void> {
    if (this.ended) return;
    await this.call('close', undefined).catch(() => undefined);
    this.end(new RoomError('SHUTTING_DOWN', 'the server is stopping; try again shortly'));
    await this.worker.terminate();
  }

  private end(reason: RoomError): void {
    this.ended = reason;
    for (const call of this.calls.values()) call.reject(reason);
    this.calls.clear();
    for (const seat of this.links.keys()) this.take(['end', seat, reason.code, reason.message]);
  }

  private take(note: FromThread): void {
    switch (note[0]) {
      case 'answer':
        this.calls.get(note[1])?.resolve(note[2]);
        return void this.calls.delete(note[1]);
      case 'failure':
        this.calls.get(note[1])?.reject(errorOf(note[2]));
        return void this.calls.delete(note[1]);
      case 'text':
        return this.links.get(note[1])?.text(note[2], note[3]);
      case 'hold':
        return this.links.get(note[1])?.hold(note[2]);
      case 'end': {
        const link = this.links.get(note[1]);
        this.links.delete(note[1]);
        return link?.end(note[2], note[3]);
      }
      case 'size':
        return this.options.onSize(note[1], note[2]);
      case 'crowding':
        return void (this.crowding = note[1]);
      case 'log':
        return this.options.log(note[1], note[2]);
    }
  }
}
