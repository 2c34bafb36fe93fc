/** For interpolation, the part of a position that lies between two samples is an integer of this many bits. */
export const FRACTION_BITS = 30;
/** The length of the filter for equal rates, for which the WebAssembly `interpolate` is unrolled. */
export const DRIFT_TAPS = 24;
