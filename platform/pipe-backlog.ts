import { fstatSync } from 'node:fs';
import { koffi } from './sound/native.js';

const FIONREAD = 0x541b;

/** A function that tells how many bytes wait in this pipe. Undefined for anything else, and except on Linux. */
export function watchPipe(descriptor: number): (() => number) | undefined {
  try {
    if (process.platform !== 'linux' || !fstatSync(descriptor).isFIFO()) return undefined;
    const ioctl = koffi().load(null).func('int ioctl(int, unsigned long, void *)');
    const bytes = new Int32Array(new ArrayBuffer(4));
    return () => (ioctl(descriptor, FIONREAD, bytes) === 0 ? bytes[0] : 0);
  } catch {
    return undefined;
  }
}
