import { CeltStreamRangeError } from '../common/errors.js';

export type CodecErrorCode = 'UNSUPPORTED_FORMAT' | 'UNSUPPORTED_BITRATE' | 'BAD_BUFFER';

/** A wrong option or argument. The message names it and lists what is allowed. */
export class CodecError extends CeltStreamRangeError<CodecErrorCode> {
  override readonly name = 'CodecError';
}

/** The tag also recognises arrays from another realm, such as a test runner's sandbox. */
function requireTag(name: string, array: unknown, tag: string): void {
  if ((array as Uint8Array | undefined)?.[Symbol.toStringTag] !== tag)
    throw new CodecError('BAD_BUFFER', `${name} must be a ${tag}`);
}

// One function for each type, since `instanceof` is quick only with a constant on its right.
export function requireFloats(name: string, array: unknown): void {
  if (!(array instanceof Float32Array)) requireTag(name, array, 'Float32Array');
}

export function requireBytes(name: string, array: unknown): void {
  if (!(array instanceof Uint8Array)) requireTag(name, array, 'Uint8Array');
}

export function requireRoom(name: string, array: Float32Array | Uint8Array, offset: number, count: number): void {
  if (
    Number.isInteger(offset) &&
    Number.isInteger(count) &&
    offset >= 0 &&
    count >= 0 &&
    offset + count <= array.length
  )
    return;
  throw new CodecError('BAD_BUFFER', `${name} has a length of ${array.length}; it needs ${count} from index ${offset}`);
}
