// A participant's WebSocket.
//
// The kernels on both sides would buffer minutes of coded audio before a write blocked, so `bufferedAmount` cannot tell
// that a listener is behind. Pings can: they queue behind the audio, and every WebSocket answers them as it reads.
import { randomInt } from 'node:crypto';
import type { WebSocket } from 'ws';
import type { Link, Seat } from '../../rooms/service.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { closeWithError } from '../errors.js';
import { Backlog } from './backlog.js';

const PING_MS = 200;
/** A listener is behind when a ping takes this much longer than the quickest did. */
const BEHIND_MS = 300;
const MAX_OPEN_PINGS = 16;
const MAX_AUDIO_BUFFERED = 64 * 1024;
/** Control messages cannot be dropped, so a listener that lets this much pile up is cut off. */
const MAX_BUFFERED = 4 * 2 ** 20;
/** How long after a sender was last held back its pongs may still be stuck behind its own audio. */
const HOLD_MEMORY_MS = 1500;
/** Time that a peer has to answer our close. */
export const FAREWELL_MS = 1000;
const RTT_SAMPLES = 9;

export class SocketLink implements Link {
  private readonly socket: WebSocket;
  private readonly timeoutMs: number;
  private readonly backlog = new Backlog();
  private readonly pings: { tag: string; time: number }[] = [];
  private readonly roundTrips: number[] = [];
  private timer: NodeJS.Timeout | undefined;
  private seat: Seat | undefined;
  /** What came before the join was through. The socket is paused meanwhile, so this is one read at most. */
  private readonly early: (Buffer | string)[] = [];
  private heardAt = performance.now();
  private heldUntil = -Infinity;
  private quickestMs = Infinity;
  private behind = false;
  private ended = false;

  constructor(socket: WebSocket, timeoutSeconds: number) {
    this.socket = socket;
    this.timeoutMs = 1000 * timeoutSeconds;
    socket.pause();
    socket.on('message', (data: Buffer, isBinary) => this.receive(isBinary ? data : data.toString()));
    socket.on('pong', (tag) => this.answered(tag.toString()));
    socket.on('close', () => this.leave());
  }

  /** The join is through. */
  attach(seat: Seat): void {
    this.seat = seat;
    this.socket.resume();
    for (const message of this.early.splice(0)) this.receive(message);
    if (this.ended) return seat.leave();
    this.heardAt = performance.now();
    this.timer = setInterval(() => this.check(), PING_MS);
    this.check();
  }

  audio(bytes: Uint8Array): void {
    if (this.behind || this.socket.bufferedAmount > MAX_AUDIO_BUFFERED) {
      this.backlog.add(bytes, performance.now());
      return;
    }
    if (!this.backlog.empty) for (const waiting of this.backlog.takeAll(performance.now())) this.socket.send(waiting);
    this.socket.send(bytes);
  }

  text(json: string, periodic: boolean): void {
    const buffered = this.socket.bufferedAmount;
    if (buffered > MAX_BUFFERED) this.socket.terminate();
    else if (!periodic || !(this.behind || buffered > MAX_AUDIO_BUFFERED)) this.socket.send(json);
  }

  hold(held: boolean): void {
    this.heldUntil = held ? Infinity : performance.now() + HOLD_MEMORY_MS;
    if (held) this.socket.pause();
    else this.socket.resume();
  }

  end(code: string, message: string): void {
    this.fail(RoomError.from({ code, message }));
  }

  fail(error: unknown): void {
    closeWithError(this.socket, error);
    setTimeout(() => this.socket.terminate(), FAREWELL_MS).unref();
    this.leave();
  }

  private leave(): void {
    clearInterval(this.timer);
    if (!this.ended) this.seat?.leave();
    this.ended = true;
  }

  private receive(message: Buffer | string): void {
    this.heardAt = performance.now();
    if (!this.seat) {
      if (!this.ended) this.early.push(message);
    } else if (typeof message === 'string') this.seat.text(message);
    else this.seat.audio(message);
  }

  /** A peer may answer only the latest of several pings (RFC 6455, section 5.5.3). */
  private answered(tag: string): void {
    const now = (this.heardAt = performance.now());
    const ping = this.pings.splice(0, this.pings.findIndex((open) => open.tag === tag) + 1).at(-1);
    if (!ping || ping.time < this.heldUntil) return;
    this.quickestMs = Math.min(this.quickestMs, now - ping.time);
    if (this.roundTrips.push(now - ping.time) > RTT_SAMPLES) this.roundTrips.shift();
    this.judge(now);
  }

  private judge(now: number): void {
    const waitedMs = this.pings.length > 0 ? now - Math.max(this.pings[0].time, this.heldUntil) : 0;
    this.behind = waitedMs > BEHIND_MS + (this.quickestMs === Infinity ? BEHIND_MS : this.quickestMs);
  }

  private check(): void {
    const now = performance.now();
    if (now - Math.max(this.heardAt, this.heldUntil) > this.timeoutMs) {
      this.end('PEER_TIMEOUT', `nothing came for ${this.timeoutMs / 1000} s, not even the answer to a ping`);
      return;
    }
    // After a stall of our own, timers run before the pongs that came meanwhile have been read.
    setImmediate(() => this.judge(performance.now()));
    if (this.pings.length < MAX_OPEN_PINGS) {
      const tag = randomInt(2 ** 40).toString(36);
      this.pings.push({ tag, time: now });
      this.socket.ping(tag);
    }
    const median = this.roundTrips.toSorted((a, b) => a - b).at(this.roundTrips.length >> 1);
    this.seat?.measured(median ?? null, this.backlog.dropped);
  }
}
