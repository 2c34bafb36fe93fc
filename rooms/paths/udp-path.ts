import { PacketBuffer } from '../../common/bytes.js';
import { createSrtpKeys, SRTP_TAG_BYTES, SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import type { Destination } from '../../platform/udp/batches.js';
import type { SrtpKeys, UdpTarget } from '../../transport/protocol/messages.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import type { Address, UdpRequest } from '../service.js';
import type { AudioPath } from './audio-path.js';
import type { DatagramPort } from './udp-endpoint.js';

/** A sender of plain RTP may change its port once the old one has been silent this long. */
const MOVE_AFTER_MS = 200;
/** The largest frame of bare PCM never comes this way. */
const protectedPacket = new PacketBuffer(MAX_RTP_BYTES + SRTP_TAG_BYTES);

/** One participant's use of the UDP port: its keys, and where it is. */
export class UdpPath implements AudioPath {
  /** When the last good packet came; -Infinity before the first. */
  lastHeard = -Infinity;
  /** Set when packets have stopped coming. Nothing is sent to where they came from until they come again. */
  silent = false;
  readonly sendTo: Destination | undefined;
  private readonly port: DatagramPort;
  /** The server's address, as the participant is told it. */
  private readonly server: Address;
  private readonly inbound: SrtpReceiver | undefined;
  private readonly pinned: boolean;
  private keys: SrtpKeys | undefined;
  private outbound: SrtpSender | undefined;
  private source: Destination | undefined;

  constructor(port: DatagramPort, { srtp, sendTo, pinned }: UdpRequest, server: Address) {
    this.port = port;
    this.server = server;
    this.sendTo = sendTo && port.destination(sendTo);
    this.pinned = pinned;
    this.keys = srtp ? createSrtpKeys() : undefined;
    this.inbound = this.keys && new SrtpReceiver(this.keys.sendKey);
    this.outbound = this.keys && new SrtpSender(this.keys.receiveKey);
  }

  get target(): UdpTarget {
    return { ...this.server, ...(this.keys && { srtp: this.keys }) };
  }

  /**
   * Decrypts a datagram in place, and returns the length of its RTP packet; -1 if there is no reason to believe that it
   * is this participant's.
   */
  open(datagram: Uint8Array, length: number, host: string, port: number, now: number): number {
    if (this.inbound) return this.inbound.unprotectInPlace(datagram, length);
    if (!this.source || this.isAt(host, port)) return length;
    return !this.pinned && host === this.source.host && now - this.lastHeard > MOVE_AFTER_MS ? length : -1;
  }

  /** The packet opened last was good. A straggler from the old address does not move the audio back there. */
  heard(host: string, port: number, now: number): void {
    this.lastHeard = now;
    this.silent = false;
    if (!this.isAt(host, port) && (this.inbound?.newest ?? true)) {
      this.source = this.port.destination({ host, port }, this.server.host);
    }
  }

  send(packet: Uint8Array): boolean {
    const { outbound } = this;
    const destination = this.sendTo ?? (this.silent ? undefined : this.source);
    if (!destination) return true;
    if (!outbound) return this.port.send(packet, destination);
    const datagram = protectedPacket.view(packet.length + SRTP_TAG_BYTES);
    datagram.set(packet);
    return outbound.protectInPlace(datagram, packet.length) === 0 || this.port.send(datagram, destination);
  }

  /** Changes the key of what the participant receives. False for plain RTP. */
  rekey(): boolean {
    if (!this.keys) return false;
    this.keys = { ...this.keys, receiveKey: createSrtpKeys().receiveKey };
    this.outbound = new SrtpSender(this.keys.receiveKey);
    return true;
  }

  /** The stream with this SSRC has ended for good. */
  forgetStream(ssrc: number): void {
    this.outbound?.forget(ssrc);
  }

  private isAt(host: string, port: number): boolean {
    return this.source?.port === port && this.source.host === host;
  }
}
