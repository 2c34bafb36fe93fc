export { bandProducts, fillZeros, mixBands, normalise, scaleBands } from './bands';
export { burg, extrapolate } from './linear-prediction';
export { correlate, findMatch, repeat } from './periods';
export { searchPulses } from './pulses';
export { dct4, fft, fold, foldBack, unfold } from './transforms';
export { estimateTrellis, searchTrellis } from './trellis';
export { multiply, softenPowers, trackPowers } from './whitening';
