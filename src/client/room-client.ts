import { Duplex } from 'node:stream';
import { nodeCodecs } from '../../streams/opus/room-codecs.js';
import { RoomError } from '../../transport/protocol/errors.js';
import type { ParticipantInfo, ParticipantStats, ServerMessage, Welcome } from '../../transport/protocol/messages.js';
import type { FaderSetting } from '../../dsp/mixer.js';
import type { StreamReport } from '../../transport/client/receiver.js';
import { Sender } from '../../transport/client/sender.js';
import { type Delay, Session, SILENCE_LIMIT_MS } from '../../transport/client/session.js';
import { Connection } from './connection.js';
import { Downlink } from './downlink.js';
import { type Destination, destinationOf, type JoinOptions, redirected } from './options.js';
import { Uplink } from './uplink.js';

const CHORE_MS = 100;
const CHORES_PER_SECOND = 10;

export interface RoomEvents {
  joined: [participant: ParticipantInfo];
  left: [participant: ParticipantInfo];
  muted: [participant: ParticipantInfo];
  /** Peaks in dB below full scale, ten times a second. Whoever is missing is silent. */
  levels: [levels: readonly { readonly id: number; readonly db: number }[]];
  /** Once a second, for all talkers and ourselves. */
  stats: [participants: readonly ParticipantStats[]];
  warning: [warning: RoomError];
  reconnecting: [cause: RoomError];
  /** The id is a new one. */
  reconnected: [welcome: Welcome];
}

interface Emitter {
  on<Name extends keyof RoomEvents>(name: Name, listener: (...args: RoomEvents[Name]) => void): this;
  once<Name extends keyof RoomEvents>(name: Name, listener: (...args: RoomEvents[Name]) => void): this;
}

/**
 * A place in a room. Write s16le PCM to talk, and read it to listen. `end()` ends only the talking; `leave()` ends both.
 * A lost connection is made again, and a refusal that waiting cannot cure is an `error`.
 */
export type RoomClient = Emitter & Client;

class Client extends Duplex {
  /** The latest welcome: our id, the room's mode, and the format on the wire. */
  welcome!: Welcome;
  private readonly destination: Destination;
  private readonly live: boolean | undefined;
  private readonly session = new Session((message) => this.connection?.sendMessage(message));
  private readonly chores = setInterval(() => this.doChores(), CHORE_MS);
  private connection: Connection | undefined;
  private sender: Sender | undefined;
  private uplink: Uplink | undefined;
  private downlink: Downlink | undefined;
  private retry: NodeJS.Timeout | undefined;
  private onFirstJoin: ((error?: Error) => void) | undefined;
  private onGone: (() => void) | undefined;
  private choreCount = 0;
  private droppedPackets = 0;
  private warnedOfUdp = false;

  constructor(destination: Destination, live: boolean | undefined, onFirstJoin: (error?: Error) => void) {
    // What a slow reader has not taken waits in the downlink, where the oldest can be dropped.
    super({ readableHighWaterMark: 1 });
    this.destination = destination;
    this.live = live;
    this.onFirstJoin = onFirstJoin;
    this.connect(destination.url);
  }

  get id(): number {
    return this.welcome.id;
  }

  get connected(): boolean {
    return this.session.welcome !== undefined;
  }

  /** Everybody in the room, ourselves included. */
  get participants(): ParticipantInfo[] {
    return [...this.session.participants.values()];
  }

  /** Packets that could not be sent, and blocks of PCM that the reader was too slow to take. */
  get dropped(): { sending: number; reading: number } {
    return { sending: this.droppedPackets, reading: this.downlink?.dropped ?? 0 };
  }

  /** How audio reaches us: each talker's in a relay room, and the mix, with id 0, in a mixed one. */
  get reception(): StreamReport[] {
    return this.downlink?.receiver.reports() ?? [];
  }

  /** The delay from one participant, or the mean over all who are heard. Undefined until there are figures. */
  delay(from?: number): Delay | undefined {
    return this.session.delay(this.reception, from);
  }

  /** Mutes or unmutes us, or with the admin right somebody else. */
  mute(muted = true, id = this.id): void {
    if (id === this.id) this.session.setMuted(muted);
    else this.connection?.sendMessage({ type: 'mute', muted, id });
  }

  /** Sets how we hear a participant. Our own fader starts at 0; raise it to hear ourselves. */
  setFader(id: number, setting: Partial<FaderSetting>): void {
    const fader = this.session.setFader(id, setting);
    this.downlink?.receiver.setFader(id, fader);
  }

  /** Leaves now, and ends the readable side. To have all that was written heard first, `end()` and await `finish`. */
  async leave(): Promise<void> {
    if (this.closed) return;
    const closed = new Promise((resolve) => this.once('close', resolve));
    this.downlink?.close();
    if (!this.destroyed) {
      this.push(null);
      // A reader is given a turn to see the end, which it would otherwise take for a broken stream.
      setImmediate(() => this.destroy());
    }
    await closed;
  }

  override _read(): void {
    this.downlink?.resume();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: (error?: Error) => void): void {
    if (this.uplink) this.uplink.write(chunk, done);
    else done(new RoomError('FORBIDDEN', 'this client joined without talk, or without the right to'));
  }

  override _final(done: () => void): void {
    if (this.uplink) this.uplink.finish(done);
    else done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearInterval(this.chores);
    clearTimeout(this.retry);
    this.uplink?.close();
    this.downlink?.close();
    if (!this.connection) return done(error);
    this.onGone = () => done(error);
    this.connection.close();
  }

  private connect(url: URL): void {
    this.connection = new Connection(
      { ...this.destination, url },
      {
        message: (message) => this.handle(message),
        packet: (bytes) => this.downlink?.push(bytes),
        ready: () => this.start(),
        closed: (cause) => this.lost(cause),
      },
    );
  }

  private handle(message: ServerMessage): void {
    if (this.destroyed) return;
    const { session, destination } = this;
    const leaver = message.type === 'left' ? session.participants.get(message.id) : undefined;
    if (message.type === 'welcome') {
      this.welcome = message;
      if (destination.listen)
        this.downlink ??= new Downlink(destination.pcm, message.format, (block) => this.push(block));
      if (message.talk) this.uplink ??= new Uplink(destination.pcm, message.format, this.live);
    }
    session.handle(message);
    this.downlink?.receiver.handle(message);
    if (leaver) this.emit('left', leaver);
    else if (message.type === 'joined') this.emit('joined', message.participant);
    else if (message.type === 'muted') this.emit('muted', session.participants.get(message.id));
    else if (message.type === 'levels') this.emit('levels', message.levels);
    else if (message.type === 'stats') this.emit('stats', message.participants);
    else if (message.type === 'warning') this.emit('warning', RoomError.from(message));
  }

  private start(): void {
    if (this.destroyed) return;
    const { welcome, connection, onFirstJoin } = this;
    const send = (packet: Uint8Array, length: number): void => {
      if (!connection?.sendPacket(packet, length)) this.droppedPackets++;
    };
    this.sender = new Sender(welcome, this.destination.pcm.sampleRate, send, nodeCodecs);
    if (this.uplink) this.uplink.sender = this.sender;
    if (welcome.udp) this.sender.keepalive();
    for (const [id, fader] of this.session.faders) this.downlink?.receiver.setFader(id, fader);
    this.onFirstJoin = undefined;
    if (onFirstJoin) onFirstJoin();
    else this.emit('reconnected', welcome);
  }

  private lost(cause: RoomError): void {
    const wasConnected = this.connected;
    const next = this.session.disconnected(cause, Math.random());
    this.sender?.close();
    this.connection = this.sender = undefined;
    if (this.uplink) this.uplink.sender = undefined;
    if (this.destroyed) return this.onGone?.();
    if (next.retryInMs === undefined || (this.onFirstJoin && wasConnected)) {
      this.onFirstJoin?.(next.cause);
      this.destroy(this.onFirstJoin ? undefined : next.cause);
      return;
    }
    const url = next.redirect === undefined ? this.destination.url : redirected(this.destination.url, next.redirect);
    this.retry = setTimeout(() => this.connect(url), next.retryInMs);
    if (wasConnected) this.emit('reconnecting', next.cause);
  }

  private doChores(): void {
    const { welcome } = this.session;
    const { connection, downlink } = this;
    if (!welcome || !connection) return;
    if (welcome.mode === 'relay' && downlink) this.emit('levels', downlink.receiver.takeLevels());
    if (++this.choreCount % CHORES_PER_SECOND !== 0) return;
    this.session.report(this.reception);
    if (!welcome.udp) return;
    this.sender?.keepalive();
    const blocked =
      welcome.mode === 'mix' && downlink !== undefined && performance.now() - connection.audioAt > SILENCE_LIMIT_MS;
    if (blocked && !this.warnedOfUdp) {
      const advice = `no audio comes from UDP port ${welcome.udp.port} of ${welcome.udp.host}; open it, or use the websocket transport`;
      this.emit('warning', new RoomError('CONNECTION_FAILED', advice));
    }
    this.warnedOfUdp = blocked;
  }
}

/** Joins a room. Rejects with a `RoomError` if the first attempt fails. */
export function joinRoom(url: string | URL, options: JoinOptions = {}): Promise<RoomClient> {
  return new Promise((resolve, reject) => {
    const client: Client = new Client(destinationOf(url, options), options.live, (error) =>
      error ? reject(error) : resolve(client),
    );
  });
}
