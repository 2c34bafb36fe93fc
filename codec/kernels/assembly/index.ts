export { bandProducts, fillZeros, mixBands, normalise, scaleBands } from './bands';
export { deEmphasise, emphasise } from './emphasis';
export { toAmplitudes, toLevels } from './levels';
export { burg, extrapolate } from './linear-prediction';
export { correlate, findMatch, repeat } from './periods';
export { buildShape, searchPulses } from './pulses';
export { dct4, fft, fold, foldBack, unfold } from './transforms';
export { estimateTrellis, searchTrellis } from './trellis';
export { multiply, softenPowers, trackPowers } from './whitening';
