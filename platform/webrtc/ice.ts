// The addresses that peers are told to try, and the STUN and TURN servers that the operator names for them.
import { isIP, isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { IceServer } from '../../transport/protocol/signalling.js';
import { isLoopbackAddress } from '../udp/socket.js';

const MAX_CANDIDATES = 8;
/** Bridges to containers and virtual machines, and tunnels. Few guests come that way. */
const VIRTUAL_INTERFACE = /^(docker|br-|veth|virbr|vmnet|vboxnet|lxc|lxd|cni|podman|tun|utun|tap|vEthernet|bridge)/i;

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

/** The addresses at which other machines might reach a socket that is bound to `wildcard`, the likeliest first. */
export function machineAddresses(wildcard: string, interfaces = networkInterfaces()): string[] {
  return Object.entries(interfaces)
    .flatMap(([name, list = []]) => list.map((entry) => ({ ...entry, virtual: VIRTUAL_INTERFACE.test(name) })))
    .filter(({ address, internal }) => !internal && !/^(fe80:|169\.254\.)/i.test(address))
    .filter(({ address }) => isIPv4(address) || wildcard === '::')
    .sort((a, b) => Number(a.virtual) - Number(b.virtual) || isIP(a.address) - isIP(b.address))
    .map(({ address }) => address);
}

export interface Whereabouts {
  /** What the gateway's port is bound to. */
  readonly bound: string;
  /** The addresses of the operator's public host. */
  readonly published: readonly string[];
  /** The host in the URL that the peer called, and our address on that connection. */
  readonly called: string;
  readonly reachedAt: string;
}

/** IP addresses only, since Firefox passes over a candidate with a name. */
export function candidateHosts({ bound, published, called, reachedAt }: Whereabouts): string[] {
  // A call over loopback comes from a proxy or a local browser, and either way the other addresses may serve better.
  const others = isLoopbackAddress(reachedAt) && published.length === 0 ? machineAddresses(bound) : [];
  const own = isWildcard(bound) ? [called, reachedAt, ...others] : [bound];
  const usable = [...published, ...own].filter((host) => isIP(host) !== 0 && !host.includes('%') && !isWildcard(host));
  return [...new Set(usable)].slice(0, MAX_CANDIDATES);
}

/** Takes `stun:host:port`, or `turn:user:password@host:port` with the two percent-encoded. */
export function parseIceServer(text: string): IceServer {
  const pattern =
    /^(stuns?|turns?):(?:\/\/)?(?:([^:@]+):([^@]+)@)?((?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?(?:\?transport=(?:udp|tcp))?)$/i;
  const [, scheme = '', user = '', password = '', place = ''] = pattern.exec(text) ?? [];
  const urls = `${scheme.toLowerCase()}:${place}`;
  if (urls.startsWith('stun') && !user && !place.includes('?')) return { urls };
  try {
    const [username, credential] = [user, password].map(decodeURIComponent);
    if (urls.startsWith('turn') && /^[ -~]+$/.test(username + credential)) return { urls, username, credential };
  } catch {
    // Reported below, without the text, which may hold a password.
  }
  throw new RangeError('an ICE server must look like stun:host:3478 or turn:user:password@host:3478');
}
