// A workaround: Node has no public way to a socket's descriptor or its reading, so a private field is used. If that
// moves, nothing is found and Node's own methods do the work. This can go once those are as cheap for small packets.
import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket as TcpSocket } from 'node:net';

interface UdpHandle {
  fd?: number;
  recvStop?: () => number;
}

function udpHandlesOf(socket: UdpSocket): UdpHandle[] {
  const fields = socket as unknown as Record<symbol, { handle?: UdpHandle | null } | undefined>;
  return Object.getOwnPropertySymbols(socket).flatMap((key) => fields[key]?.handle ?? []);
}

export const udpDescriptorOf = (socket: UdpSocket): number | undefined =>
  udpHandlesOf(socket).find(({ fd }) => fd !== undefined && fd >= 0)?.fd;

/** False if Node goes on reading. */
export const stopUdpReading = (socket: UdpSocket): boolean =>
  udpHandlesOf(socket).some((handle) => handle.recvStop?.() === 0);

/** Valid until the socket is destroyed. Undefined for TLS, whose descriptor takes only encrypted bytes. */
export function plainTcpDescriptorOf(socket: TcpSocket): number | undefined {
  const descriptor = (socket as unknown as { _handle?: { fd?: number } | null })._handle?.fd;
  return 'encrypted' in socket || descriptor === undefined || descriptor < 0 ? undefined : descriptor;
}
