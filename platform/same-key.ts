import { timingSafeEqual } from 'node:crypto';

/** Compares in a time that does not tell how much of a guess was right. */
export function isSameKey(given: string, key: string): boolean {
  const [ours, theirs] = [Buffer.from(key), Buffer.from(given)];
  return ours.length === theirs.length && timingSafeEqual(ours, theirs);
}
