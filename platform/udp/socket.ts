import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { isIPv4, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';

export interface Address {
  readonly host: string;
  readonly port: number;
}

const SOCKET_BUFFER_BYTES = 4 * 2 ** 20;

/** An address without the prefix that a dual-stack socket gives to IPv4 peers. */
export const plainAddress = (address: string): string => address.replace(/^::ffff:(?=\d+\.)/i, '');

export const isLoopbackAddress = (address: string): boolean => address === '::1' || address.startsWith('127.');

/** Whether a datagram to `destination` can leave from `source`: an IP address of this machine, of the same kind. */
export function canSendFrom(source: string, destination: string): boolean {
  if (isIPv4(source) !== isIPv4(destination)) return false;
  if (isLoopbackAddress(source)) return isIPv4(source) && isLoopbackAddress(destination);
  return Object.values(networkInterfaces()).some((list) => list?.some(({ address }) => address === source));
}

/** A host's address; its IPv4 one if it has both kinds. */
export async function resolveHost(host: string): Promise<string> {
  const found = await lookup(host, { all: true });
  return (found.find(({ family }) => family === 4) ?? found[0]).address;
}

/** A socket of the same family as `address`, which takes only IP addresses and sends without waiting for a turn. */
export function createUdpSocket(address: string): Socket {
  const family = isIPv6(address) ? 6 : 4;
  const socket = createSocket({ type: `udp${family}`, lookup: (host, _options, done) => done(null, host, family) });
  socket.once('listening', () => {
    try {
      socket.setRecvBufferSize(SOCKET_BUFFER_BYTES);
      socket.setSendBufferSize(SOCKET_BUFFER_BYTES);
    } catch {
      // Some systems refuse what is above their limit, where Linux grants the limit. The default will do.
    }
  });
  return socket;
}
