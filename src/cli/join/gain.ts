// Gains in decibels, as the command shows them.

export const INPUT_GAIN_DB = { min: -40, max: 24 } as const;
/** Below the least, a fader is off. */
const FADER_DB = { min: -40, max: 12 } as const;
export const STEP_DB = 2;

export const gainOf = (db: number): number => 10 ** (db / 20);
export const decibelsOf = (gain: number): number => Math.round(20 * Math.log10(gain)) + 0;

/** A fader's gain after a step up (1) or down (-1). */
export function stepFader(gain: number, direction: number): number {
  if (gain === 0) return direction > 0 ? gainOf(FADER_DB.min) : 0;
  const db = decibelsOf(gain) + direction * STEP_DB;
  return db < FADER_DB.min ? 0 : gainOf(Math.min(FADER_DB.max, db));
}
