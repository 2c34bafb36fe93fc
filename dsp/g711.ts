// G.711 (ITU-T): a byte holds a sign, one of eight segments, and one of sixteen steps within the segment.

export type CompandingLaw = 'mulaw' | 'alaw';

const MULAW_BIAS = 132;
/** A-law inverts every other bit, and µ-law all of them. */
const ALAW_MASK = 0x55;

function mulawLevel(byte: number): number {
  const code = ~byte;
  const magnitude = ((((code & 15) << 3) + MULAW_BIAS) << ((code >> 4) & 7)) - MULAW_BIAS;
  return code & 0x80 ? -magnitude : magnitude;
}

function alawLevel(byte: number): number {
  const code = byte ^ ALAW_MASK;
  const segment = (code >> 4) & 7;
  const step = ((code & 15) << 4) + 8;
  const magnitude = segment === 0 ? step : (step + 256) << (segment - 1);
  return code & 0x80 ? magnitude : -magnitude;
}

const tabulate = (level: (byte: number) => number): Float32Array =>
  Float32Array.from({ length: 256 }, (_, byte) => level(byte) / 32768 + 0);

/** The sample that each byte stands for. */
export const EXPANSIONS: Readonly<Record<CompandingLaw, Float32Array>> = {
  mulaw: tabulate(mulawLevel),
  alaw: tabulate(alawLevel),
};

const magnitudeOf = (sample: number): number => Math.min(32767, Math.round(Math.abs(sample) * 32768)) | 0;

function toMulaw(sample: number): number {
  const biased = Math.min(32767, magnitudeOf(sample) + MULAW_BIAS);
  const segment = 24 - Math.clz32(biased);
  const code = (segment << 4) | ((biased >> (segment + 3)) & 15);
  return ~(sample < 0 && code > 0 ? code | 0x80 : code) & 0xff;
}

function toAlaw(sample: number): number {
  const magnitude = magnitudeOf(sample);
  const segment = Math.max(0, 24 - Math.clz32(magnitude));
  const code = (segment << 4) | ((magnitude >> (Math.max(1, segment) + 3)) & 15);
  return (sample < 0 ? code : code | 0x80) ^ ALAW_MASK;
}

/** The byte for a sample. Samples beyond full scale are clipped. */
export const COMPRESSIONS: Readonly<Record<CompandingLaw, (sample: number) => number>> = {
  mulaw: toMulaw,
  alaw: toAlaw,
};
