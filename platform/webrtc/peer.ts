// One WebRTC connection in the gateway, and its link to a room.
import type * as Library from 'node-datachannel';
import { CHANNEL } from '../../transport/protocol/signalling.js';
import { Bundler } from './bundler.js';
import { LIBRARY_MID, libraryOffer } from './descriptions.js';
import type { PeerSettings, TrackSettings } from './messages.js';
import { type Credentials, credentialsOf } from './offer.js';
import { OpusMapping } from './opus-mapping.js';
import { RoomLink } from './room-link.js';

const CONNECT_SECONDS = 15;
/** Twice what a room takes. A peer that sends more in one second is cut off, since all peers share one thread. */
const MAX_PACKET_RATE = 6000;

export interface PeerEvents {
  rollover(count: number): void;
  /** Not called after `close`. */
  ended(reason: string): void;
}

const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);

export class Peer {
  private readonly library: typeof Library;
  private readonly settings: PeerSettings;
  private readonly events: PeerEvents;
  private readonly connection: Library.PeerConnection;
  private readonly link: RoomLink;
  private readonly deadline: NodeJS.Timeout;
  private keepalives: NodeJS.Timeout | undefined;
  /** Held here, since the library closes what is garbage-collected. */
  private carrier: Library.DataChannel | Library.Track | undefined;
  private fromRoom: ((bytes: Buffer, length: number) => void) | undefined;
  private packets = 0;
  private countingUntil = 0;
  private closed = false;

  constructor(library: typeof Library, config: Library.RtcConfig, settings: PeerSettings, events: PeerEvents) {
    this.library = library;
    this.settings = settings;
    this.events = events;
    this.connection = new library.PeerConnection('peer', config);
    this.link = new RoomLink(settings.room, {
      packet: (bytes, length) => this.fromRoom?.(bytes, length),
      rollover: (count) => events.rollover(count),
    });
    this.deadline = setTimeout(
      () => this.end(`no connection came about in ${CONNECT_SECONDS} s; is the WebRTC port open for UDP?`),
      1000 * CONNECT_SECONDS,
    );
  }

  /** Takes the offer, and returns our side of it. */
  accept(): Credentials {
    const { connection } = this;
    const { credentials, track } = this.settings;
    connection.onStateChange((state) => {
      if (state === 'connected') clearTimeout(this.deadline);
      else if (state === 'failed') this.end('ICE or DTLS failed');
      else if (state === 'disconnected' || state === 'closed') this.end('the peer has gone');
    });
    connection.onDataChannel(() => this.end('the peer opened a data channel that was not agreed'));
    this.carrier = track ? this.addTrack(track) : this.addChannel();
    this.carrier.onClosed(() => this.end('the peer has gone'));
    connection.setRemoteDescription(libraryOffer(credentials, track?.payloadType), 'offer');
    connection.setLocalDescription('answer');
    return credentialsOf(connection.localDescription()?.sdp ?? '');
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.deadline);
    clearInterval(this.keepalives);
    this.link.close();
    this.carrier?.close();
    this.connection.close();
  }

  private end(reason: string): void {
    if (this.closed) return;
    this.close();
    this.events.ended(reason);
  }

  private addChannel(): Library.DataChannel {
    const { label, ...settings } = CHANNEL;
    const channel = this.connection.createDataChannel(label, { ...settings, unordered: true });
    // The library's own queue begins where SCTP's buffer is full. What would wait there is dropped.
    const bundler = new Bundler((bundle) => channel.bufferedAmount() === 0 && this.send(bundle));
    let flushDue = false;
    function flush(): void {
      flushDue = false;
      bundler.flush(performance.now());
    }
    this.fromRoom = (bytes, length) => {
      const waitMs = bundler.add(bytes, length, performance.now());
      if (flushDue) return;
      flushDue = true;
      if (waitMs > 0) setTimeout(flush, Math.ceil(waitMs));
      else setImmediate(flush);
    };
    channel.onMessage((message) => {
      if (!this.admitsPacket() || typeof message === 'string') return;
      const bytes = message instanceof ArrayBuffer ? new Uint8Array(message) : message;
      this.link.send(bytes, bytes.length);
    });
    return channel;
  }

  private addTrack(settings: TrackSettings): Library.Track {
    const media = new this.library.Audio(LIBRARY_MID, 'SendRecv');
    media.addOpusCodec(settings.payloadType);
    media.addSSRC(settings.ssrc);
    const track = this.connection.addTrack(media);
    const mapping = new OpusMapping(settings);
    let silent = true;
    const toRoom = (packet: Uint8Array): void => this.link.send(packet, packet.length);
    track.onOpen(() => {
      if (this.closed) return;
      toRoom(mapping.keepalive());
      this.keepalives ??= setInterval(() => {
        if (silent) toRoom(mapping.keepalive());
        silent = true;
      }, settings.keepaliveMs / 2);
    });
    track.onMessage((message) => {
      const packet = this.admitsPacket() && mapping.toRoom(message);
      if (!packet) return;
      silent = false;
      toRoom(packet);
    });
    this.fromRoom = (bytes, length) => {
      const packet = mapping.toPeer(bytes, length);
      if (packet) this.send(packet);
    };
    return track;
  }

  private admitsPacket(): boolean {
    const now = performance.now();
    if (now > this.countingUntil) {
      this.countingUntil = now + 1000;
      this.packets = 0;
    }
    if (++this.packets > MAX_PACKET_RATE) this.end(`more than ${MAX_PACKET_RATE} packets came in a second`);
    return !this.closed;
  }

  private send(message: Uint8Array): void {
    try {
      if (!this.closed && this.carrier?.isOpen()) this.carrier.sendMessageBinary(asBuffer(message));
    } catch {
      // The library's own threads have just closed the connection, and its callback is on the way.
    }
  }
}
