import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { copyBytes } from '../../common/bytes.js';
import { SRTP_TAG_BYTES, SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import { type DatagramHandler, PolledSocket } from '../../platform/udp/polled-socket.js';
import { createUdpSocket, resolveHost } from '../../platform/udp/socket.js';
import type { UdpTarget } from '../../transport/protocol/messages.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { MAX_BUFFERED_BYTES } from './media.js';

/** A client's UDP socket for one welcome, with its SRTP. */
export class UdpClient {
  /** Resolves with whether the socket could be opened. */
  readonly opened: Promise<boolean>;
  private readonly inbound: SrtpReceiver | undefined;
  private readonly outbound: SrtpSender | undefined;
  private readonly onPacket: DatagramHandler;
  private readonly outgoing = new Uint8Array(new ArrayBuffer(MAX_RTP_BYTES + SRTP_TAG_BYTES));
  private socket: Socket | undefined;
  private polled: PolledSocket | undefined;
  private closed = false;

  /** With `polled`, packets may wait until `poll` is called. */
  constructor(target: UdpTarget, onPacket: DatagramHandler, { polled = false } = {}) {
    this.onPacket = onPacket;
    this.inbound = target.srtp && new SrtpReceiver(target.srtp.receiveKey);
    this.outbound = target.srtp && new SrtpSender(target.srtp.sendKey);
    this.opened = this.open(target, polled).catch(() => false);
  }

  /** Sends a copy. False if it was dropped. */
  send(packet: Uint8Array, length: number): boolean {
    const { socket, polled, outbound, outgoing } = this;
    if (polled) {
      copyBytes(packet, 0, length, outgoing, 0);
      const size = outbound ? outbound.protectInPlace(outgoing, length) : length;
      return size > 0 && polled.send(outgoing, size);
    }
    if (!socket || socket.getSendQueueSize() > MAX_BUFFERED_BYTES) return false;
    const datagram = outbound?.protect(packet, length) ?? Buffer.from(packet.subarray(0, length));
    if (datagram.length > 0) socket.send(datagram);
    return datagram.length > 0;
  }

  poll(): void {
    this.polled?.read(this.take);
  }

  /** The stream with this SSRC has ended for good. */
  forgetStream(ssrc: number): void {
    this.inbound?.forget(ssrc);
  }

  close(): void {
    this.closed = true;
    this.socket?.close();
    this.socket = this.polled = undefined;
  }

  private readonly take: DatagramHandler = (bytes, size, arrival) => {
    const length = this.inbound?.unprotectInPlace(bytes, size) ?? size;
    if (length >= 0) this.onPacket(bytes, length, arrival);
  };

  private async open({ host, port }: UdpTarget, polled: boolean): Promise<boolean> {
    const address = await resolveHost(host);
    const socket = createUdpSocket(address);
    socket.on('message', (datagram) => this.take(datagram, datagram.length, performance.now()));
    // Once open, an error concerns one datagram; whether the server is there is for the probes to say.
    socket.on('error', () => undefined);
    // Connected, so that the kernel lets through only the server's datagrams.
    socket.connect(port, address);
    const connected = await once(socket, 'connect').then(Boolean, () => false);
    if (connected && !this.closed) this.socket = socket;
    else socket.close();
    if (polled && this.socket) this.polled = PolledSocket.of(socket);
    return this.socket !== undefined;
  }
}
