// The main thread's handle on one room thread.
import { closeSync } from 'node:fs';
import { MessageChannel, Worker } from 'node:worker_threads';
import { createLane, Mailbox } from '../../platform/threads/mailbox.js';
import { RoomError } from '../../transport/protocol/errors.js';
import type { EngineOptions } from '../engine.js';
import type { Seating } from '../runner.js';
import { shuttingDown } from '../service.js';
import type { Connection, JoinRequest, Membership, RecordingStart } from '../service.js';
import type { Calls, Failure, FromThread, Measurement, ThreadData, ToThread } from './messages.js';

/** A connection's round trip is passed on this often, unless it has dropped frames. */
const MEASUREMENT_MS = 900;

export interface RoomThreadOptions
  extends Omit<ThreadData, 'toThread' | 'fromThread' | 'memoryPort'>, Pick<EngineOptions, 'log' | 'onEvent'> {
  /** The thread has died without being asked to. Its participants have been told. */
  readonly onCrash: (error: Error) => void;
}

const errorOf = ({ name, message, ...fields }: Failure): Error =>
  name === 'RoomError'
    ? RoomError.from({ code: fields.code ?? 'INTERNAL', message })
    : Object.assign(new Error(message), fields);

export class RoomThread {
  /** As the thread last told them. */
  placementLoad = 0;
  isFull = false;
  private readonly options: RoomThreadOptions;
  private readonly worker: Worker;
  private readonly mailbox: Mailbox<ToThread, FromThread>;
  private readonly connections = new Map<number, Connection>();
  /** Those of one turn go in one message. */
  private readonly measurements: Measurement[] = [];
  private readonly calls = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  private readonly memoryChannel = new MessageChannel();
  private lastNumber = 0;
  /** The descriptor by which the thread is woken. */
  private bell: number | undefined;
  private ended: RoomError | undefined;

  constructor(options: RoomThreadOptions) {
    const { limits, publicHost, secret, realtime } = options;
    const lanes = { toThread: createLane(), fromThread: createLane() };
    const memoryPort = this.memoryChannel.port2;
    const workerData: ThreadData = { limits, publicHost, secret, realtime, memoryPort, ...lanes };
    this.options = options;
    // The host's own flags, such as --input-type or a loader, are not meant for this file.
    this.worker = new Worker(new URL('worker.js', import.meta.url), {
      workerData,
      transferList: [memoryPort],
      execArgv: [],
    });
    this.mailbox = new Mailbox({
      port: this.worker,
      outgoing: lanes.toThread,
      incoming: lanes.fromThread,
      later: setImmediate,
      onMessage: (message) => this.take(message),
      onText: (channel, json, periodic) => this.connections.get(channel)?.text(json, periodic),
      onAudio: (channel, bytes) => this.connections.get(channel)?.audio(bytes),
    });
    let cause = new Error('the thread has exited');
    this.worker.on('error', (error) => (cause = error));
    this.worker.on('exit', () => {
      this.mailbox.close();
      if (this.bell !== undefined) closeSync(this.bell);
      const crashed = !this.ended;
      if (crashed) this.end(new RoomError('INTERNAL', 'the server failed; its log says why'));
      if (crashed) options.onCrash(cause);
    });
  }

  call<Method extends keyof Calls>(method: Method, argument: Parameters<Calls[Method]>[0]): ReturnType<Calls[Method]> {
    return new Promise((resolve, reject) => {
      if (this.ended) throw this.ended;
      this.calls.set(++this.lastNumber, { resolve, reject });
      this.mailbox.post('call', this.lastNumber, method, argument);
    }) as ReturnType<Calls[Method]>;
  }

  async join(request: JoinRequest, seating: Seating, connection: Connection | undefined): Promise<Membership> {
    const { mailbox, connections, measurements } = this;
    const channel = ++this.lastNumber;
    if (connection) connections.set(channel, connection);
    const admission = await this.call('join', { request, seating, channel: connection && channel }).catch(
      (error: unknown) => {
        connections.delete(channel);
        throw error;
      },
    );
    let told = { time: -Infinity, dropped: 0 };
    // Nothing is dropped on the way in: the sender is paused until the thread has caught up and says otherwise.
    function holdIfCongested(): void {
      if (!mailbox.congested) return;
      connections.get(channel)?.hold(true);
      mailbox.post('sync', channel);
    }
    return {
      ...admission,
      audio(bytes) {
        mailbox.postAudio(channel, bytes, performance.now());
        holdIfCongested();
      },
      text(json) {
        mailbox.postText(channel, json, false);
        holdIfCongested();
      },
      measured: (rttMs, dropped) => {
        const time = performance.now();
        if (dropped === told.dropped && (rttMs === null || time - told.time < MEASUREMENT_MS)) return;
        told = { time, dropped };
        if (measurements.push([channel, rttMs, dropped]) > 1) return;
        queueMicrotask(() => mailbox.post('measured', measurements.splice(0)));
      },
      leave() {
        if (connections.delete(channel)) mailbox.post('leave', channel);
      },
    };
  }

  startRecording({ memory, ...start }: RecordingStart): Promise<void> {
    this.memoryChannel.port1.postMessage(memory);
    return this.call('startRecording', start);
  }

  async close(): Promise<void> {
    if (this.ended) return;
    await this.call('close', undefined).catch(() => undefined);
    this.end(shuttingDown());
    await this.worker.terminate();
  }

  private end(reason: RoomError): void {
    this.ended = reason;
    for (const call of this.calls.values()) call.reject(reason);
    this.calls.clear();
    for (const channel of this.connections.keys()) this.take(['end', channel, reason]);
  }

  private take(message: FromThread): void {
    switch (message[0]) {
      case 'answer':
        this.calls.get(message[1])?.resolve(message[2]);
        return void this.calls.delete(message[1]);
      case 'failure':
        this.calls.get(message[1])?.reject(errorOf(message[2]));
        return void this.calls.delete(message[1]);
      case 'hold':
        return this.connections.get(message[1])?.hold(message[2]);
      case 'end': {
        const connection = this.connections.get(message[1]);
        this.connections.delete(message[1]);
        return connection?.end(message[2]);
      }
      case 'event':
        return this.options.onEvent(message[1]);
      case 'load':
        return void ([, this.placementLoad, this.isFull] = message);
      case 'bell':
        return void (this.bell = message[1]);
      case 'log':
        return this.options.log(message[1], message[2]);
    }
  }
}
