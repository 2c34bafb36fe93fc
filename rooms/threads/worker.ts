// A room thread: an engine with its own UDP port. Its participants' WebSockets stay in the main thread.
import { parentPort, workerData } from 'node:worker_threads';
import { RoomEngine } from '../engine.js';
import type { Link, Seat } from '../service.js';
import { Mailbox } from './mailbox.js';
import type { Calls, FromThread, ThreadData, ToThread } from './messages.js';

const CROWDING_MS = 250;

if (!parentPort) throw new Error('this file runs only as a thread');
const { inFlight, ...options } = workerData as ThreadData;

class RelayedLink implements Link {
  seat: Seat | undefined;
  held = false;
  /** Frames that the main thread was too busy to take. */
  dropped = 0;
  private readonly number: number;

  constructor(number: number) {
    this.number = number;
  }

  audio(bytes: Uint8Array): void {
    if (mailbox.congested) this.dropped++;
    else mailbox.postAudio(this.number, bytes);
  }

  text(json: string, periodic: boolean): void {
    if (!periodic || !mailbox.congested) mailbox.post('text', this.number, json, periodic);
  }

  hold(held: boolean): void {
    mailbox.post('hold', this.number, (this.held = held));
  }

  end(code: string, message: string): void {
    links.delete(this.number);
    mailbox.post('end', this.number, code, message);
  }
}

const links = new Map<number, RelayedLink>();

const mailbox = new Mailbox<FromThread, ToThread>({
  port: parentPort,
  incoming: inFlight[0],
  outgoing: inFlight[1],
  later: queueMicrotask,
  onNote: take,
  onAudio: (seat, bytes) => links.get(seat)?.seat?.audio(bytes),
});

const engine = new RoomEngine({
  ...options,
  log: (fields, message) => mailbox.post('log', fields, message),
  onSize: (room, participants) => mailbox.post('size', room, participants),
});

let toldCrowding = 0;
function tellCrowding(): void {
  if (engine.crowding !== toldCrowding) mailbox.post('crowding', (toldCrowding = engine.crowding));
}
setInterval(tellCrowding, CROWDING_MS);

let listening: Promise<unknown> | undefined;

const calls: Calls = {
  listen: (address) => (listening = engine.listen(address)),
  async join({ request, seat: number }) {
    // A thread that replaces a dead one is asked to listen and to join in the same breath.
    if (request.udp) await listening;
    const link = number === undefined ? undefined : new RelayedLink(number);
    const seat = await engine.join(request, link);
    if (number !== undefined && link) links.set(number, Object.assign(link, { seat }));
    tellCrowding();
    return { welcome: seat.welcome, key: seat.key };
  },
  describe: (room) => engine.describe(room),
  change: (change) => engine.change(change),
  evict: (room) => engine.evict(room),
  status: () => engine.status(),
  close: () => engine.close(),
};

async function answer(call: number, method: keyof Calls, argument: unknown): Promise<void> {
  try {
    mailbox.post('answer', call, await calls[method](argument as never));
  } catch (thrown) {
    const { name, message } = thrown as Error;
    mailbox.post('failure', call, { ...(thrown as object), name, message });
  }
}

function take(note: ToThread): void {
  if (note[0] === 'call') return void answer(note[1], note[2], note[3]);
  const link = links.get(note[1]);
  if (!link?.seat) return;
  switch (note[0]) {
    case 'text':
      return link.seat.text(note[2]);
    case 'measured':
      return link.seat.measured(note[2], note[3] + link.dropped);
    case 'sync':
      return link.hold(link.held);
    case 'leave':
      links.delete(note[1]);
      return link.seat.leave();
  }
}
