import { Duplex } from 'node:stream';
import { type CommonRoomEvents, withRoomControls } from '../../transport/client/controls.js';
import { ClientCore } from '../../transport/client/core.js';
import type { Delay } from '../../transport/client/delay.js';
import { concernsMedia } from '../../transport/client/media-messages.js';
import type { StreamReport } from '../../transport/client/receiver.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { ControlSocket } from './control-socket.js';
import { DeviceMedia } from './device/device-media.js';
import type { DeviceState } from './device/messages.js';
import type { Media, MediaHost } from './media.js';
import { fitToCard, type JoinOptions, type JoinSettings, resolveJoinOptions } from './options.js';
import { StreamMedia } from './stream-media.js';

export interface RoomEvents extends CommonRoomEvents {
  /** The sound device has been lost, has come back, or has changed its period. */
  device: [device: DeviceState];
}

interface Emitter {
  on<Name extends keyof RoomEvents>(name: Name, listener: (...args: RoomEvents[Name]) => void): this;
  once<Name extends keyof RoomEvents>(name: Name, listener: (...args: RoomEvents[Name]) => void): this;
}

/**
 * A place in a room. Write s16le PCM to talk, and read it to listen. `end()` ends only the talking; `leave()` ends both.
 * With a `device`, the audio is the sound card's and the stream carries none.
 * A lost connection is made again, and a refusal that waiting cannot cure is an `error`.
 */
export type RoomClient = Emitter & Client;

class Client extends withRoomControls(Duplex) {
  private readonly core: ClientCore;
  private readonly media: Media;
  private readonly settings: JoinSettings;
  private socket: ControlSocket | undefined;
  private onGone: (() => void) | undefined;

  constructor(settings: JoinSettings, card: DeviceMedia | undefined, onFirstJoin: (error?: Error) => void) {
    // The media keep their own short queue, from which what a slow reader cannot take is dropped.
    super({ readableHighWaterMark: 1 });
    let hasJoined = false;
    this.settings = settings;
    const failed = (error: RoomError): void => {
      if (!hasJoined) onFirstJoin(error);
      this.destroy(hasJoined ? error : undefined);
    };
    const host: MediaHost = {
      sendReliably: (packet, length) => this.socket?.sendPacket(packet, length) ?? false,
      status: (status) => this.core.takeStatus(status),
      ready: () => this.core.ready(),
      warn: (warning) => this.emit('warning', warning),
      failed,
      rejoin: () => this.socket?.abort(new RoomError('CONNECTION_FAILED', "the device's sample rate has changed")),
      deviceChanged: (device) => this.emit('device', device),
      deliver: (pcm) => this.push(pcm),
    };
    this.media = card?.attach(host) ?? new StreamMedia(settings, host);
    this.core = new ClientCore(settings.url, {
      connect: (url) => this.connect(url),
      send: (message) => this.socket?.sendMessage(message),
      tellMedia: (command) => this.media.obey(command),
      emit: (name, ...values) => this.emit(name, ...values),
      setTimer(task, milliseconds) {
        const timer = setTimeout(task, milliseconds);
        return () => clearTimeout(timer);
      },
      joined() {
        hasJoined = true;
        onFirstJoin();
      },
      failed,
      metersInput: card !== undefined,
    });
    this.core.start();
  }

  /** How the audio travels now. A client that asked for `udp` uses the WebSocket while UDP does not get through. */
  get transport(): 'udp' | 'websocket' {
    return this.core.usesDatagrams ? 'udp' : 'websocket';
  }

  /** The sound device, for a client that has one. */
  get soundDevice(): DeviceState | undefined {
    return this.media.device;
  }

  /** Packets that could not be sent, and blocks of PCM that the reader was too slow to take. */
  get dropped(): { sending: number; reading: number } {
    return this.media.dropped;
  }

  /** How audio reaches us: each talker's in a relay room, and the mix, with id 0, in a mixed one. */
  get reception(): StreamReport[] {
    return [...this.media.reception];
  }

  /** The delay from one participant, or the mean over all who are heard. Undefined until there are figures. */
  delay(from?: number): Delay | undefined {
    return this.core.delay(this.reception, from);
  }

  /** Leaves now, and ends the readable side. To have all that was written heard first, `end()` and await `finish`. */
  async leave(): Promise<void> {
    if (this.closed) return;
    const closed = new Promise((resolve) => this.once('close', resolve));
    this.media.close();
    if (!this.destroyed) {
      this.push(null);
      // A reader is given a turn to see the end, which it would otherwise take for a broken stream.
      setImmediate(() => this.destroy());
    }
    await closed;
  }

  override _read(): void {
    this.media.resume();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: (error?: Error) => void): void {
    this.media.write(chunk, done);
  }

  override _final(done: () => void): void {
    this.media.finish(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.core.stop();
    this.media.close();
    const { released } = this.media;
    this.onGone = () => (released ? void released.then(() => done(error)) : done(error));
    if (!this.socket) return this.onGone();
    this.socket.close();
  }

  private connect(url: URL): void {
    const { core, media } = this;
    this.socket = new ControlSocket(url, this.settings, {
      message(message) {
        if (concernsMedia(message)) media.obey(message);
        core.received(message);
      },
      packet: (bytes) => media.receive(bytes),
      closed: (cause) => {
        this.socket = undefined;
        media.obey({ type: 'closed' });
        core.closed(cause);
        this.onGone?.();
      },
    });
  }
}

/** Joins a room. Rejects with a `RoomError` if the first attempt fails. */
export async function joinRoom(url: string | URL, options: JoinOptions = {}): Promise<RoomClient> {
  const settings = resolveJoinOptions(url, options);
  const card = settings.card && new DeviceMedia(settings.card);
  if (card) fitToCard(settings, await card.opened);
  const room = await new Promise<Client>((resolve, reject) => {
    const client: Client = new Client(settings, card, (error) => (error ? reject(error) : resolve(client)));
  });
  if (options.monitor === 'room') room.setFader(room.id, { gain: 1 });
  return room;
}
