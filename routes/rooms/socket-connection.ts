// A participant's WebSocket.
//
// The kernels on both sides would buffer minutes of coded audio before a write blocked, so `bufferedAmount` cannot tell
// that a listener is behind. Pings can: they queue behind the audio, and every WebSocket answers them as it reads.
import { randomInt } from 'node:crypto';
import type { WebSocket } from 'ws';
import { FrameWriter } from '../../platform/http/websocket-frames.js';
import type { Connection, Membership } from '../../rooms/service.js';
import { type ErrorFields, RoomError } from '../../transport/protocol/errors.js';
import { closeWithError } from '../errors.js';
import { Backlog } from './backlog.js';
import type { ReadMarks } from './read-marks.js';
import { Ticker } from './ticker.js';

const PING_MS = 200;
/** With so few packets in a period there is little to fall behind with, and one ping in `CALM_PERIODS` will do. */
const CALM_PACKETS = 6;
const CALM_PERIODS = 5;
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

const ticker = new Ticker(PING_MS);

interface Ping {
  readonly tag: string;
  time: number;
}

/** Sees each text message before the room does. */
export interface Interceptor {
  /** True for a message that the room is not to get. */
  take(text: string): boolean;
}

export class SocketConnection implements Connection {
  /** To be set before `attach`. */
  interceptor: Interceptor | undefined;
  /** Likewise, for a client that echoes marks. */
  marks: ReadMarks | undefined;
  private readonly socket: WebSocket;
  private readonly writer: FrameWriter;
  private readonly timeoutMs: number;
  private readonly backlog = new Backlog();
  private readonly pings: Ping[] = [];
  private readonly roundTrips: number[] = [];
  private membership: Membership | undefined;
  private packets = 0;
  /** Audio comes so often that pings and periodic text can wait for it. */
  private flowing = false;
  /** A ping that waits to be written, and has yet to get its time. */
  private unsentPing: Ping | undefined;
  private calmPeriods = 0;
  /** What came before the join was through. The socket is paused meanwhile, so this is one read at most. */
  private readonly early: (Buffer | string)[] = [];
  private heardAt = performance.now();
  private heldUntil = -Infinity;
  private quickestMs = Infinity;
  private behind = false;
  private ended = false;

  /** `stream` is the TCP or TLS socket under the WebSocket. */
  constructor(socket: WebSocket, stream: unknown, timeoutSeconds: number) {
    this.socket = socket;
    this.writer = new FrameWriter(socket, stream);
    this.timeoutMs = 1000 * timeoutSeconds;
    socket.pause();
    socket.on('message', (data: Buffer, isBinary) => this.receive(isBinary ? data : data.toString()));
    socket.on('pong', (tag) => this.answered(tag.toString(), performance.now()));
    socket.on('close', () => this.leave());
  }

  /** The join is through. */
  attach(membership: Membership): void {
    this.membership = membership;
    this.socket.resume();
    for (const message of this.early.splice(0)) this.receive(message);
    if (this.ended) return membership.leave();
    this.heardAt = performance.now();
    ticker.add(this);
    this.tick();
  }

  audio(bytes: Uint8Array): void {
    const { writer, backlog } = this;
    this.packets++;
    const isBehind = this.behind || this.marks?.behind;
    if (isBehind || writer.buffered > MAX_AUDIO_BUFFERED) return backlog.add(Buffer.from(bytes), performance.now());
    this.timePing();
    if (!backlog.empty) for (const waiting of backlog.takeAll(performance.now())) writer.binary(waiting);
    writer.binary(bytes);
  }

  text(json: string, periodic: boolean): void {
    const { buffered } = this.writer;
    if (buffered > MAX_BUFFERED) return this.socket.terminate();
    if (periodic && (this.behind || buffered > MAX_AUDIO_BUFFERED)) return;
    this.writer.text(json);
    if (!periodic || !this.flowing) this.flush();
  }

  hold(held: boolean): void {
    this.heldUntil = held ? Infinity : performance.now() + HOLD_MEMORY_MS;
    if (held) this.socket.pause();
    else this.socket.resume();
  }

  end(reason: ErrorFields): void {
    this.fail(RoomError.from(reason));
  }

  fail(error: unknown): void {
    this.flush();
    closeWithError(this.socket, error);
    setTimeout(() => this.socket.terminate(), FAREWELL_MS).unref();
    this.leave();
  }

  /** Pings, and gives up on a peer that no longer answers. */
  tick(): void {
    const now = performance.now();
    const isCalm = this.packets <= CALM_PACKETS && this.pings.length === 0 && this.roundTrips.length > 2;
    this.flowing = this.packets > CALM_PACKETS && !this.behind;
    const mark = this.packets > 0 ? this.marks?.next(now) : undefined;
    if (mark) this.writer.text(mark);
    this.packets = 0;
    this.flush();
    if (isCalm && ++this.calmPeriods < Math.min(CALM_PERIODS, this.timeoutMs / PING_MS / 3)) return;
    this.calmPeriods = 0;
    if (now - Math.max(this.heardAt, this.heldUntil) > this.timeoutMs) {
      const seconds = this.timeoutMs / 1000;
      return this.fail(new RoomError('PEER_TIMEOUT', `nothing came for ${seconds} s, not even the answer to a ping`));
    }
    // After a stall of our own, timers run before the pongs that came meanwhile have been read.
    if (this.pings.length > 0) setImmediate(() => this.judge(performance.now()));
    if (this.pings.length < MAX_OPEN_PINGS) {
      const tag = randomInt(2 ** 40).toString(36);
      this.pings.push((this.unsentPing = { tag, time: now }));
      this.writer.ping(tag);
      if (!this.flowing) this.flush();
    }
    const median = this.roundTrips.toSorted((a, b) => a - b).at(this.roundTrips.length >> 1);
    this.membership?.measured(median ?? null, this.backlog.dropped);
  }

  private flush(): void {
    this.timePing();
    this.writer.flush();
  }

  private timePing(): void {
    if (this.unsentPing) this.unsentPing.time = performance.now();
    this.unsentPing = undefined;
  }

  private leave(): void {
    ticker.delete(this);
    if (!this.ended) this.membership?.leave();
    this.ended = true;
  }

  private receive(message: Buffer | string): void {
    this.heardAt = performance.now();
    if (!this.membership) {
      if (!this.ended) this.early.push(message);
    } else if (typeof message !== 'string') this.membership.audio(message);
    else if (!this.marks?.take(message, this.heardAt) && !this.interceptor?.take(message))
      this.membership.text(message);
  }

  /** A peer may answer only the latest of several pings (RFC 6455, section 5.5.3). */
  private answered(tag: string, arrival: number): void {
    this.heardAt = arrival;
    const ping = this.pings.splice(0, this.pings.findIndex((open) => open.tag === tag) + 1).at(-1);
    if (!ping || ping.time < this.heldUntil) return;
    const rttMs = Math.max(0, arrival - ping.time);
    this.quickestMs = Math.min(this.quickestMs, rttMs);
    if (this.roundTrips.push(rttMs) > RTT_SAMPLES) this.roundTrips.shift();
    this.judge(arrival);
  }

  private judge(now: number): void {
    this.marks?.judge(now);
    const waitedMs = this.pings.length > 0 ? now - Math.max(this.pings[0].time, this.heldUntil) : 0;
    this.behind = waitedMs > BEHIND_MS + (this.quickestMs === Infinity ? BEHIND_MS : this.quickestMs);
  }
}
