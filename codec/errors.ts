import { CeltStreamRangeError } from '../common/errors.js';

export type CodecErrorCode = 'UNSUPPORTED_FORMAT' | 'UNSUPPORTED_BITRATE' | 'BAD_BUFFER';

/** A wrong option or argument. The message names it and lists what is allowed. */
export class CodecError extends CeltStreamRangeError<CodecErrorCode> {
  override readonly name = 'CodecError';
}

export function requireType(name: string, array: unknown, type: typeof Float32Array | typeof Uint8Array): void {
  // The tag also recognises arrays from another realm, such as a test runner's sandbox.
  if (array instanceof type || (array as Uint8Array | undefined)?.[Symbol.toStringTag] === type.name) return;
  throw new CodecError('BAD_BUFFER', `${name} must be a ${type.name}`);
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
