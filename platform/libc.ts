// The few functions of Linux's C library that Node has no door to. They are reached through an optional package.
import { createRequire } from 'node:module';

type Pointer = ArrayBufferView | null;

export interface Libc {
  sendmmsg(descriptor: number, messages: Pointer, count: number, flags: number): number;
  recvmmsg(descriptor: number, messages: Pointer, count: number, flags: number, timeout: null): number;
  inet_pton(family: number, text: string, address: Pointer): number;
  getnameinfo(
    address: Pointer,
    length: number,
    host: Pointer,
    room: number,
    service: null,
    none: 0,
    flags: number,
  ): number;
  /** Where a buffer's bytes are, for as long as it is kept. */
  addressOf(buffer: ArrayBuffer): bigint;
}

interface Koffi {
  load(path: null): { func(declaration: string): never };
  address: (buffer: ArrayBuffer) => bigint;
}

/** Undefined without the package, and wherever the structures may not have the layout of little-endian 64-bit Linux. */
export function loadLibc(): Libc | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    const koffi = createRequire(import.meta.url)('koffi') as Koffi;
    const library = koffi.load(null);
    return {
      sendmmsg: library.func('int sendmmsg(int, void *, unsigned int, int)'),
      recvmmsg: library.func('int recvmmsg(int, void *, unsigned int, int, void *)'),
      inet_pton: library.func('int inet_pton(int, const char *, void *)'),
      getnameinfo: library.func(
        'int getnameinfo(void *, unsigned int, void *, unsigned int, void *, unsigned int, int)',
      ),
      addressOf: koffi.address,
    };
  } catch {
    return undefined;
  }
}
