// Long-term prediction: repeating the past, and searching it for the best lag.

/** Far above any pre-emphasised sample. It keeps a corrupt packet's prediction from growing. */
const MAX_REPEATED = 8;

/** Continues `signal` from `start` with its own past, `lag` half samples back. */
export function repeat(signal: Float32Array, start: number, count: number, lag: number): void {
  for (let i = start, from = start - (lag >> 1); i < start + count; i++, from++) {
    const sample =
      lag & 1
        ? 0.61 * (signal[from] + signal[from - 1]) -
          0.145 * (signal[from + 1] + signal[from - 2]) +
          0.035 * (signal[from + 2] + signal[from - 3])
        : signal[from];
    signal[i] = Math.max(-MAX_REPEATED, Math.min(MAX_REPEATED, sample));
  }
}

/** The dot products of `pattern` with `signal` at the eight offsets from `start`. `length` is a multiple of 4. */
export function correlate(
  pattern: Float32Array,
  length: number,
  signal: Float32Array,
  start: number,
  scores: Float32Array,
): void {
  for (let offset = 0; offset < 8; offset++) {
    let sum = 0;
    for (let i = 0; i < length; i++) sum += pattern[i] * signal[start + offset + i];
    scores[offset] = sum;
  }
}

const halvedPattern = new Float32Array(512);
const halvedSignal = new Float32Array(2048);

/**
 * The even offset from `start`, under `count`, at which `signal` is most like `pattern` from `first`, judged at half the sample
 * rate. Past `penaltyFrom`, each sample of offset takes `penalty`/65536 of the score. `length` is a multiple of 16,
 * and `count` of 64.
 */
export function findMatch(
  pattern: Float32Array,
  first: number,
  length: number,
  signal: Float32Array,
  start: number,
  count: number,
  penaltyFrom: number,
  penalty: number,
): number {
  for (let i = 0; i < length; i += 2) halvedPattern[i >> 1] = pattern[first + i] + pattern[first + i + 1];
  for (let i = 0; i < length + count; i += 2) halvedSignal[i >> 1] = signal[start + i] + signal[start + i + 1];
  let best = 0;
  let bestScore = 0;
  for (let offset = 0; offset < count; offset += 2) {
    let sum = 0;
    for (let i = 0, at = offset >> 1; i < length >> 1; i++, at++) sum += halvedPattern[i] * halvedSignal[at];
    const score = sum * (1 - (Math.max(0, offset - penaltyFrom) * penalty) / 65536);
    if (score > bestScore) best = offset;
    bestScore = Math.max(bestScore, score);
  }
  return best;
}
