import { randomBytes } from 'node:crypto';
import { RoomError } from '../../transport/protocol/errors.js';
import type { Reception } from '../../transport/playout/jitter-buffer.js';
import type { ParticipantInfo, ParticipantStats } from '../../transport/protocol/messages.js';
import type { RoomLimits } from '../admission/limits.js';
import { RateLimit } from './rate-limit.js';
import type { Counters, JoinRequest, Link } from '../service.js';
import type { UdpPeer } from '../paths/udp-path.js';

/** A packet counts as at least this many bytes, so that one limit covers both: 3,000 packets or 1.5 MB a second. */
const LEAST_PACKET_COST = 500;
const PACKET_BUDGET = 3000 * LEAST_PACKET_COST;
export const MAX_CONTROL_RATE = 200;

const rounded = (value: number, digits: number): number => Math.round(value * 10 ** digits) / 10 ** digits;

export interface ParticipantOptions {
  readonly id: number;
  readonly ssrc: number;
  readonly request: JoinRequest;
  readonly link: Link | undefined;
  readonly peer: UdpPeer | undefined;
  readonly counters: Counters;
}

/** Somebody in a room, whatever the room's mode and the transport. */
export class Participant {
  readonly id: number;
  /** Of the packets that it sends. */
  readonly ssrc: number;
  readonly key = randomBytes(16).toString('base64url');
  readonly request: JoinRequest;
  readonly peer: UdpPeer | undefined;
  /** Undefined for plain RTP participants, and once the connection has ended. */
  link: Link | undefined;
  /** Its audio has begun, and there was CPU for it. */
  talking = false;
  mutedBySelf = false;
  mutedByAdmin = false;
  /** The connection has ended, and the audio that it brought is still playing. */
  leaving = false;
  renewedAt = performance.now();
  reception: Reception = { jitterMs: 0, loss: 0, bufferMs: 0 };
  rttMs: number | null = null;
  private dropped = 0;
  private droppedByLink = 0;
  private readonly counters: Counters;
  private readonly packets = new RateLimit(PACKET_BUDGET, PACKET_BUDGET);
  private readonly controls = new RateLimit(MAX_CONTROL_RATE, 5 * MAX_CONTROL_RATE);

  constructor({ id, ssrc, request, link, peer, counters }: ParticipantOptions) {
    this.id = id;
    this.ssrc = ssrc;
    this.request = request;
    this.link = link;
    this.peer = peer;
    this.counters = counters;
  }

  get muted(): boolean {
    return this.mutedBySelf || this.mutedByAdmin;
  }

  get info(): ParticipantInfo {
    const { name, transport, format, talk } = this.request;
    return { id: this.id, name, transport, format, talk, muted: this.muted };
  }

  get stats(): ParticipantStats {
    const { jitterMs, loss, bufferMs } = this.reception;
    return {
      id: this.id,
      rttMs: this.rttMs === null ? null : rounded(this.rttMs, 2),
      jitterMs: rounded(jitterMs, 2),
      loss: rounded(loss, 4),
      bufferMs: rounded(bufferMs, 2),
      dropped: this.dropped,
    };
  }

  maySendPacket(bytes: number, now: number): boolean {
    return this.packets.allows(Math.max(bytes, LEAST_PACKET_COST), now);
  }

  maySendControl(now: number): boolean {
    return this.controls.allows(1, now);
  }

  /** UDP takes a copy of the bytes. For a link, they must not be changed afterwards. */
  deliver(bytes: Uint8Array): void {
    this.counters.packetsOut++;
    if (!this.peer) this.link?.audio(bytes);
    else if (!this.peer.send(bytes)) this.countDropped(1);
  }

  warn({ code, message }: RoomError): void {
    this.link?.text(JSON.stringify({ type: 'warning', code, message }), true);
  }

  endLink({ code, message }: RoomError): void {
    const { link } = this;
    this.link = undefined;
    link?.end(code, message);
  }

  /** A link watches over its own peer. Somebody with nothing but UDP is watched here, and gets a reason to go. */
  checkSilence({ peerTimeout, rtpLease }: RoomLimits, now: number): RoomError | undefined {
    const { peer } = this;
    if (!peer) return undefined;
    peer.silent = now - peer.lastHeard > 1000 * peerTimeout;
    const seconds = peer.sendTo && peer.lastHeard === -Infinity ? rtpLease : peerTimeout;
    if (this.link || now - Math.max(peer.lastHeard, this.renewedAt) <= 1000 * seconds) return undefined;
    return new RoomError('PEER_TIMEOUT', `nothing came for ${seconds} s`);
  }

  measured(rttMs: number | null, droppedByLink: number): void {
    this.rttMs = rttMs;
    this.countDropped(droppedByLink - this.droppedByLink);
    this.droppedByLink = droppedByLink;
  }

  private countDropped(frames: number): void {
    this.dropped += frames;
    this.counters.droppedFrames += frames;
  }
}
