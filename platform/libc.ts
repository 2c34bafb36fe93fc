// Functions of Linux's C library that Node does not expose.
import type Koffi from 'koffi';
import { optionalBinding } from './koffi.js';

type Pointer = ArrayBufferView | null;

export interface Libc {
  sendmmsg(descriptor: number, messages: Pointer, count: number, flags: number): number;
  recvmmsg(descriptor: number, messages: Pointer, count: number, flags: number, timeout: null): number;
  send(descriptor: number, bytes: Pointer, length: number, flags: number): number;
  setsockopt(descriptor: number, level: number, option: number, value: Pointer, length: number): number;
  clock_gettime(clock: number, time: Pointer): number;
  ppoll(descriptors: Pointer, count: number, timeout: Pointer, signals: null): number;
  eventfd(initial: number, flags: number): number;
  read(descriptor: number, bytes: Pointer, length: number): number;
  prctl(option: number, first: number, second: number, third: number, fourth: number): number;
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

export const MSG_DONTWAIT = 0x40;

function bind(koffi: typeof Koffi): Libc {
  const library = koffi.load(null);
  return {
    sendmmsg: library.func('int sendmmsg(int, void *, unsigned int, int)'),
    recvmmsg: library.func('int recvmmsg(int, void *, unsigned int, int, void *)'),
    send: library.func('long send(int, void *, unsigned long, int)'),
    setsockopt: library.func('int setsockopt(int, int, int, void *, unsigned int)'),
    clock_gettime: library.func('int clock_gettime(int, void *)'),
    ppoll: library.func('int ppoll(void *, unsigned long, void *, void *)'),
    eventfd: library.func('int eventfd(unsigned int, int)'),
    read: library.func('long read(int, void *, unsigned long)'),
    prctl: library.func('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)'),
    inet_pton: library.func('int inet_pton(int, const char *, void *)'),
    getnameinfo: library.func('int getnameinfo(void *, unsigned int, void *, unsigned int, void *, unsigned int, int)'),
    addressOf: koffi.address,
  };
}

/** Undefined without koffi, and wherever the structures may not have the layout of little-endian 64-bit Linux. */
export const loadLibc = optionalBinding(bind, process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch));
