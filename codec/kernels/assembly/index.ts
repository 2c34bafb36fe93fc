export { bandProducts, normalise, scaleBands } from './bands';
export { burg, extrapolate } from './linear-prediction';
export { searchPulses } from './pulses';
export { dct4, fft, fold, unfold } from './transforms';
