import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import { createUdpSocket, resolveHost } from '../../platform/udp/socket.js';
import type { UdpTarget } from '../../transport/protocol/messages.js';
import { MAX_BUFFERED_BYTES } from './control-socket.js';

/** A client's UDP socket for one welcome, with its SRTP. */
export class UdpClient {
  /** Resolves with whether the socket could be opened. */
  readonly opened: Promise<boolean>;
  private readonly inbound: SrtpReceiver | undefined;
  private readonly outbound: SrtpSender | undefined;
  private socket: Socket | undefined;
  private closed = false;

  /** The packet that `onPacket` gets is the first `length` of its bytes. */
  constructor(target: UdpTarget, onPacket: (bytes: Uint8Array, length: number) => void) {
    this.inbound = target.srtp && new SrtpReceiver(target.srtp.receiveKey);
    this.outbound = target.srtp && new SrtpSender(target.srtp.sendKey);
    this.opened = this.open(target, onPacket).catch(() => false);
  }

  /** Sends a copy. False if it was dropped. */
  send(packet: Uint8Array, length: number): boolean {
    const { socket } = this;
    if (!socket || socket.getSendQueueSize() > MAX_BUFFERED_BYTES) return false;
    const datagram = this.outbound?.protect(packet, length) ?? Buffer.from(packet.subarray(0, length));
    if (datagram.length > 0) socket.send(datagram);
    return datagram.length > 0;
  }

  /** The stream with this SSRC has ended for good. */
  forgetStream(ssrc: number): void {
    this.inbound?.forget(ssrc);
  }

  close(): void {
    this.closed = true;
    this.socket?.close();
    this.socket = undefined;
  }

  private async open(
    { host, port }: UdpTarget,
    onPacket: (bytes: Uint8Array, length: number) => void,
  ): Promise<boolean> {
    const address = await resolveHost(host);
    const socket = createUdpSocket(address);
    socket.on('message', (datagram) => {
      const length = this.inbound?.unprotectInPlace(datagram, datagram.length) ?? datagram.length;
      if (length >= 0) onPacket(datagram, length);
    });
    // Once open, an error concerns one datagram; whether the server is there is for the probes to say.
    socket.on('error', () => undefined);
    // Connected, so that the kernel lets through only the server's datagrams.
    socket.connect(port, address);
    const connected = await once(socket, 'connect').then(Boolean, () => false);
    if (connected && !this.closed) this.socket = socket;
    else socket.close();
    return this.socket !== undefined;
  }
}
