// When a buffer that holds too much skips audio.

/** Less excess than the first is left to resampling. More than the second is skipped even without a good splice. */
export const SKIP_ABOVE_MS = 10;
export const INSIST_ABOVE_MS = 64;
/** Between two looks for a splice. The small errors of splices in quick succession would add up. */
export const SKIP_INTERVAL_MS = 35;
