import type { SrtpKeys } from '../../transport/protocol/messages.js';
import type { UdpRequest } from '../service.js';
import { createSrtpKeys, SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import type { Destination } from '../../platform/udp/batches.js';
import type { UdpEndpoint } from './udp-endpoint.js';

/** A sender of plain RTP may change its port once the old one has been silent this long. */
const MOVE_AFTER_MS = 200;

/** One participant's end of the UDP port: its keys, and where it is. */
export class UdpPeer {
  readonly keys: SrtpKeys | undefined;
  /** When the last good packet came; -Infinity before the first. */
  lastHeard = -Infinity;
  /** Set when packets have stopped coming. Nothing is sent to where they came from until they come again. */
  silent = false;
  readonly sendTo: Destination | undefined;
  private readonly endpoint: UdpEndpoint;
  private readonly inbound: SrtpReceiver | undefined;
  private readonly outbound: SrtpSender | undefined;
  private readonly pinned: boolean;
  private source: Destination | undefined;

  constructor(endpoint: UdpEndpoint, { srtp, sendTo, pinned }: UdpRequest) {
    this.endpoint = endpoint;
    this.sendTo = sendTo && endpoint.destination(sendTo);
    this.pinned = pinned;
    this.keys = srtp ? createSrtpKeys() : undefined;
    this.inbound = this.keys && new SrtpReceiver(this.keys.sendKey);
    this.outbound = this.keys && new SrtpSender(this.keys.receiveKey);
  }

  /** The RTP packet in a datagram, or undefined if there is no reason to believe that it is this participant's. */
  open(datagram: Buffer, host: string, port: number, now: number): Uint8Array | undefined {
    if (this.inbound) return this.inbound.unprotect(datagram);
    if (!this.source || this.isAt(host, port)) return datagram;
    return !this.pinned && host === this.source.host && now - this.lastHeard > MOVE_AFTER_MS ? datagram : undefined;
  }

  /** The packet opened last was good. A straggler from the old address does not move the audio back there. */
  heard(host: string, port: number, now: number): void {
    this.lastHeard = now;
    this.silent = false;
    if (!this.isAt(host, port) && (this.inbound?.newest ?? true))
      this.source = this.endpoint.destination({ host, port });
  }

  /** False if the packet was dropped for congestion. */
  send(packet: Uint8Array): boolean {
    const destination = this.sendTo ?? (this.silent ? undefined : this.source);
    return !destination || this.endpoint.send(this.outbound?.protect(packet, packet.length) ?? packet, destination);
  }

  forgetSource(ssrc: number): void {
    this.outbound?.forget(ssrc);
  }

  private isAt(host: string, port: number): boolean {
    return this.source?.port === port && this.source.host === host;
  }
}
