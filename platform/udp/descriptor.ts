// A workaround: Node has no public way to a UDP socket's descriptor, so it is taken from a private field. If that
// moves, nothing is found and `dgram` does the work. This can go once `dgram` sends and receives in batches.
import type { Socket } from 'node:dgram';

export function descriptorOf(socket: Socket): number | undefined {
  const fields = socket as unknown as Record<symbol, { handle?: { fd?: number } } | undefined>;
  const descriptors = Object.getOwnPropertySymbols(socket).map((key) => fields[key]?.handle?.fd);
  return descriptors.find((descriptor) => descriptor !== undefined && descriptor >= 0);
}
