// A room thread: an engine with its own UDP port. Its participants' WebSockets belong to the main thread.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { Mailbox } from '../../platform/threads/mailbox.js';
import type { ErrorFields } from '../../transport/protocol/errors.js';
import { RoomEngine } from '../engine.js';
import type { Connection, Membership } from '../service.js';
import type { Calls, FromThread, Measurement, ThreadData, ToThread } from './messages.js';
import { createThreadClock } from './thread-clock.js';
import { warmUp } from './warm-up.js';

const LOAD_REPORT_MS = 100;
/** The least change of load that is reported, as a share of a core. */
const LOAD_STEP = 0.015;
/** On a slow machine, the warm-up is cut short once a caller has waited this long. */
const MAX_WARM_UP_WAIT_MS = 2000;

if (!parentPort) throw new Error('this file runs only as a thread');
const { toThread, fromThread, memoryPort, realtime, ...options } = workerData as ThreadData;
// Only joins wait for this, so the server can listen meanwhile.
const impatience = new AbortController();
const warm = realtime ? warmUp(impatience.signal) : undefined;
let patience: NodeJS.Timeout | undefined;

/** Stands in for a connection that is in the main thread. */
class RemoteConnection implements Connection {
  membership: Membership | undefined;
  held = false;
  /** Frames that the main thread was too busy to take. */
  dropped = 0;
  private readonly channel: number;

  constructor(channel: number) {
    this.channel = channel;
  }

  audio(bytes: Uint8Array): void {
    if (mailbox.congested) this.dropped++;
    else mailbox.postAudio(this.channel, bytes);
  }

  text(json: string, periodic: boolean): void {
    if (!periodic || !mailbox.congested) mailbox.postText(this.channel, json, periodic);
  }

  hold(held: boolean): void {
    mailbox.post('hold', this.channel, (this.held = held));
  }

  end(reason: ErrorFields): void {
    connections.delete(this.channel);
    mailbox.post('end', this.channel, reason);
  }
}

const connections = new Map<number, RemoteConnection>();
let freshCalls = 0;

const mailbox = new Mailbox<FromThread, ToThread>({
  port: parentPort,
  incoming: toThread,
  outgoing: fromThread,
  later: queueMicrotask,
  onMessage: take,
  onText: (channel, json) => connections.get(channel)?.membership?.text(json),
  onAudio: (channel, bytes, arrival) => connections.get(channel)?.membership?.audio(bytes, arrival),
});

function takeFreshCalls(): boolean {
  const any = freshCalls > 0;
  freshCalls = 0;
  return any;
}

const engine: RoomEngine = new RoomEngine({
  ...options,
  clock: createThreadClock({ realtime, mailbox, udp: () => engine.udp, hasCalls: takeFreshCalls }),
  log: (fields, message) => mailbox.post('log', fields, message),
  onEvent(event) {
    mailbox.post('event', event);
    loadReports ??= setInterval(watchLoad, LOAD_REPORT_MS);
  },
});

let loadReports: NodeJS.Timeout | undefined;
let reported = { load: 0, isFull: false };

function reportLoad(): void {
  reported = { load: engine.placementLoad, isFull: engine.isFull };
  mailbox.post('load', reported.load, reported.isFull);
}

/** A report wakes the main thread, so a small change waits. */
function watchLoad(): void {
  const hasChanged = engine.isFull !== reported.isFull || Math.abs(engine.placementLoad - reported.load) >= LOAD_STEP;
  if (hasChanged || engine.rooms.size === 0) reportLoad();
  if (engine.rooms.size > 0) return;
  clearInterval(loadReports);
  loadReports = undefined;
}

let listening: Promise<unknown> | undefined;

const calls: Calls = {
  listen: (address) => (listening = engine.listen(address)),
  async join({ request, seating, channel }) {
    patience ??= setTimeout(() => impatience.abort(), MAX_WARM_UP_WAIT_MS);
    await warm;
    // A thread that replaces a dead one is asked to listen and to join in the same breath.
    if (request.udp) await listening;
    const connection = channel === undefined ? undefined : new RemoteConnection(channel);
    const membership = await engine.join(request, seating, connection).finally(reportLoad);
    if (channel !== undefined && connection) connections.set(channel, Object.assign(connection, { membership }));
    const { welcome, key, udp } = membership;
    return { welcome, key, udp };
  },
  describe: (ref) => engine.describe(ref),
  changeOwn: (change) => engine.changeOwn(change),
  enforce: (enforcement) => engine.enforce(enforcement),
  warn: (warning) => engine.warn(warning),
  rekey: (ref) => engine.rekey(ref),
  redirect: (ref) => engine.redirect(ref),
  startRecording: (start) =>
    engine.startRecording({ ...start, memory: receiveMessageOnPort(memoryPort)?.message as SharedArrayBuffer }),
  stopRecording: (stop) => engine.stopRecording(stop),
  evict: (room) => engine.evict(room),
  status: () => engine.status(),
  close: () => engine.close(),
};

async function answer(call: number, method: keyof Calls, argument: unknown): Promise<void> {
  freshCalls++;
  try {
    mailbox.post('answer', call, await calls[method](argument as never));
  } catch (thrown) {
    const { name, message } = thrown as Error;
    mailbox.post('failure', call, { ...(thrown as object), name, message });
  }
}

function measured([channel, rttMs, dropped]: Measurement): void {
  const connection = connections.get(channel);
  connection?.membership?.measured(rttMs, dropped + connection.dropped);
}

function take(message: ToThread): void {
  if (message[0] === 'call') return void answer(message[1], message[2], message[3]);
  if (message[0] === 'measured') return message[1].forEach(measured);
  const [, channel] = message;
  const connection = connections.get(channel);
  switch (message[0]) {
    case 'sync':
      return connection?.hold(connection.held);
    case 'leave':
      connections.delete(channel);
      return connection?.membership?.leave();
  }
}
