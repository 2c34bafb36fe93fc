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

/** What a preset stands for. */
export interface PresetTuning {
  readonly defaultMaxMs: number;
  /** Stands in for the jitter not yet seen in a stream's first second. */
  readonly openingMarginMs: number;
  /** The worst slots of the last seconds that are written off, so that a lone stall costs a gap and not delay. */
  readonly forgivenSlots: number;
  /** The share of packets that may be written off as single stragglers. */
  readonly forgivenShare: number;
  /** The share of the audio that recurring stalls may take before they are waited for. */
  readonly toleratedShare: number;
  /** How long stalls are remembered. */
  readonly memoryMs: number;
  /** How long the delay that a new stall left is kept, in case the stall recurs. */
  readonly trialMs: number;
  /** After such a trial was in vain, stalls get none for so long. */
  readonly noTrialMs: number;
  /** What a buffer of bare PCM keeps in hand. */
  readonly pcmReserveMs: number;
}

export const PRESET_TUNINGS: Readonly<Record<BufferPreset, PresetTuning>> = {
  music: {
    defaultMaxMs: 20,
    openingMarginMs: 2,
    forgivenSlots: 4,
    forgivenShare: 0.004,
    toleratedShare: 0.005,
    memoryMs: 30000,
    trialMs: 0,
    noTrialMs: 0,
    pcmReserveMs: 5,
  },
  balanced: {
    defaultMaxMs: MAX_BUFFER_MS,
    openingMarginMs: 4,
    forgivenSlots: 2,
    forgivenShare: 0.004,
    toleratedShare: 0.002,
    memoryMs: 90000,
    trialMs: 1500,
    noTrialMs: 120000,
    pcmReserveMs: 10,
  },
  meeting: {
    defaultMaxMs: MAX_BUFFER_MS,
    openingMarginMs: 20,
    forgivenSlots: 1,
    forgivenShare: 0.001,
    toleratedShare: 0.0002,
    memoryMs: 180000,
    trialMs: 15000,
    noTrialMs: 0,
    pcmReserveMs: 40,
  },
};

/** Fills in the defaults, and throws if a value is out of range. */
export function resolveBufferPolicy(preset: unknown = 'balanced', maxMs?: unknown): BufferPolicy {
  const known = BUFFER_PRESETS.find((name) => name === preset);
  if (!known) throw new RoomError('BAD_REQUEST', `the buffer's preset must be ${BUFFER_PRESETS.join(', ')}`);
  const limit = maxMs ?? PRESET_TUNINGS[known].defaultMaxMs;
  if (typeof limit === 'number' && limit >= 1 && limit <= MAX_BUFFER_MS) return { preset: known, maxMs: limit };
  throw new RoomError('BAD_REQUEST', `the buffer's limit must be from 1 to ${MAX_BUFFER_MS} ms`);
}
