import { FRAME_SIZES, SAMPLE_RATES } from '../../../codec/format.js';

/** The format that suits a card: its rate if the codec has that, and the longest frame that fits into its period. */
export function formatForCard(
  { sampleRate, period }: { readonly sampleRate: number; readonly period: number },
  codec: unknown = 'celt',
): { sampleRate?: number; frameSize?: number } {
  if (codec !== 'celt') return {};
  const wireRate = SAMPLE_RATES.includes(sampleRate) ? sampleRate : 48000;
  const frameSize = FRAME_SIZES.findLast((size) => size <= (period * wireRate) / sampleRate) ?? FRAME_SIZES[0];
  return { sampleRate: wireRate, frameSize };
}
