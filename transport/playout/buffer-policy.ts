// How a listener trades delay against gaps.
import { RoomError } from '../protocol/errors.js';

/** `music` bounds the delay and accepts gaps, `meeting` waits to avoid them, and `balanced` lies between. */
export const BUFFER_PRESETS = ['music', 'balanced', 'meeting'] as const;
export type BufferPreset = (typeof BUFFER_PRESETS)[number];
export const MAX_BUFFER_MS = 400;

export interface BufferPolicy {
  readonly preset: BufferPreset;
  /** The longest that a packet with an undisturbed transit is kept waiting. */
  readonly maxMs: number;
}

const DEFAULT_LIMITS_MS: Readonly<Record<BufferPreset, number>> = {
  music: 20,
  balanced: MAX_BUFFER_MS,
  meeting: MAX_BUFFER_MS,
};

/** Fills in the defaults, and throws if a value is out of range. */
export function resolveBufferPolicy(preset: unknown = 'balanced', maxMs?: unknown): BufferPolicy {
  const known = BUFFER_PRESETS.find((name) => name === preset);
  if (!known) throw new RoomError('BAD_REQUEST', `the buffer's preset must be ${BUFFER_PRESETS.join(', ')}`);
  const limit = maxMs ?? DEFAULT_LIMITS_MS[known];
  if (typeof limit === 'number' && limit >= 1 && limit <= MAX_BUFFER_MS) return { preset: known, maxMs: limit };
  throw new RoomError('BAD_REQUEST', `the buffer's limit must be from 1 to ${MAX_BUFFER_MS} ms`);
}
