// A take's text files may have been through an editor.
import { type AudioError, damaged } from '../errors.js';

/** The encoding of JSON that begins with these bytes: by its byte-order mark, or else by its first character. */
export function encodingOf(head: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (head[0] === 0xfe || (head[0] === 0 && head[1] > 0)) return 'utf-16be';
  return head[0] === 0xff || (head[0] > 0 && head[1] === 0) ? 'utf-16le' : 'utf-8';
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const wrongField = (place: string, wanted: string): AudioError => damaged(`${place} must be ${wanted}`);
