/** For interpolation, the part of a position that lies between two samples is an integer of this many bits. */
export const FRACTION_BITS = 30;
/** The only filter length that the WebAssembly `interpolate` takes. */
export const VECTOR_TAPS = 24;
