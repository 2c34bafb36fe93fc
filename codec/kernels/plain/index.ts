// The kernels in plain TypeScript. They define what the WebAssembly ones must do, and serve where those cannot run.
export * from './analysis.js';
export * from './arrays.js';
export * from './bands.js';
export * from './channels.js';
export * from './coefficients.js';
export * from './emphasis.js';
export { codeAngles, codeDeviations, codeStrengths } from './envelope.js';
export * from './gains.js';
export * from './levels.js';
export * from './linear-prediction.js';
export * from './periods.js';
export * from './pulses.js';
export * from './steps.js';
export * from './transforms.js';
export * from './trellis.js';
export * from './whitening.js';
