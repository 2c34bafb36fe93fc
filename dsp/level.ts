/** What a meter reads for silence. */
const SILENCE_DB = -100;

/** A peak's level in whole dB relative to full scale. Adding 0 turns a rounded -0 into 0. */
export const levelOfPeak = (peak: number): number => Math.max(SILENCE_DB, Math.round(20 * Math.log10(peak))) + 0;
