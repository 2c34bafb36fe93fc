// Between the addresses that Node names and the kernel's `sockaddr_in` and `sockaddr_in6`:
//
// | family (2 bytes) | port, big-endian (2) | IPv4 address, or flow (4) | IPv6 address (16) | scope (4) |
import { isIPv4 } from 'node:net';
import type { Libc } from '../libc.js';
import type { Address } from './socket.js';

export const ADDRESS_WORDS = 7;
const AF_INET = 2;
const AF_INET6 = 10;
const NI_NUMERICHOST = 1;
/** When so many hosts are known, all are forgotten. */
const MAX_HOSTS = 10_000;

interface Host {
  readonly words: Int32Array;
  readonly name: string;
}

export const portAt = (words: Int32Array, at: number): number => ((words[at] >> 8) & 0xff00) | (words[at] >>> 24);

export class SocketAddresses {
  private readonly libc: Libc;
  private readonly hosts = new Map<number, Host>();

  constructor(libc: Libc) {
    this.libc = libc;
  }

  /** Undefined for an address with a zone, such as `fe80::1%eth0`. */
  pack({ host, port }: Address): Int32Array | undefined {
    const words = new Int32Array(ADDRESS_WORDS);
    const family = isIPv4(host) ? AF_INET : AF_INET6;
    if (this.libc.inet_pton(family, host, words.subarray(family === AF_INET ? 1 : 2)) !== 1) return undefined;
    words[0] = family | ((port & 0xff00) << 8) | (port << 24);
    // A short array that never gave a view stays beside its owner in memory.
    return words.slice();
  }

  /** The control message that makes a datagram leave from this address of ours: IP_PKTINFO, or IPV6_PKTINFO. */
  packSource(host: string): Int32Array | undefined {
    const address = this.pack({ host, port: 0 });
    if (!address) return undefined;
    return isIPv4(host)
      ? Int32Array.of(28, 0, 0, 8, 0, address[1], 0, 0)
      : Int32Array.of(36, 0, 41, 50, ...address.slice(2, 6), 0, 0);
  }

  /** Remembers its results, since a participant's address comes with every packet. */
  hostAt(words: Int32Array, at: number): string {
    const short = (words[at] & 0xffff) === AF_INET;
    const first = short ? 1 : 2;
    const end = short ? 2 : ADDRESS_WORDS;
    let hash = 0;
    for (let i = first; i < end; i++) hash = Math.imul(hash ^ words[at + i], 0x9e3779b1);
    let host = this.hosts.get(hash >> 2);
    for (let i = first; host && i < end; i++) if (host.words[i] !== words[at + i]) host = undefined;
    if (host) return host.name;
    if (this.hosts.size === MAX_HOSTS) this.hosts.clear();
    host = this.named(words.slice(at, at + ADDRESS_WORDS));
    this.hosts.set(hash >> 2, host);
    return host.name;
  }

  private named(words: Int32Array): Host {
    const text = Buffer.alloc(80);
    this.libc.getnameinfo(words, words.byteLength, text, text.length, null, 0, NI_NUMERICHOST);
    return { words, name: text.toString('latin1', 0, text.indexOf(0)) };
  }
}
