// Finds where another file starts within a stream. A signature is Latin-1 text in which `?` stands for any byte. Its
// first four bytes are fixed, and so many more that audio never matches it by chance.

const ANY = 0x3f;
const FIXED_BYTES = 4;

export interface Match {
  readonly at: number;
  /** False if the bytes end within the signature, so that only more of them can tell. */
  readonly isWhole: boolean;
}

function agrees(bytes: Buffer, at: number, signature: string): boolean {
  for (let i = 0; i < signature.length && at + i < bytes.length; i++) {
    const expected = signature.charCodeAt(i);
    if (expected !== ANY && expected !== bytes[at + i]) return false;
  }
  return true;
}

function indexOf(bytes: Buffer, signature: string, from: number): number {
  const fixed = signature.slice(0, FIXED_BYTES);
  for (let at = from; (at = bytes.indexOf(fixed, at, 'latin1')) >= 0; at++) {
    if (agrees(bytes, at, signature)) return at;
  }
  for (let at = Math.max(from, bytes.length - FIXED_BYTES + 1); at < bytes.length; at++) {
    if (agrees(bytes, at, signature)) return at;
  }
  return -1;
}

/** The first place at or after `from` where one of the signatures starts, or may start. */
export function findSignature(bytes: Buffer, signatures: readonly string[], from = 0): Match | undefined {
  let first: Match | undefined;
  for (const signature of signatures) {
    const at = indexOf(bytes, signature, from);
    if (at >= 0 && at < (first?.at ?? Infinity)) first = { at, isWhole: at + signature.length <= bytes.length };
  }
  return first;
}
