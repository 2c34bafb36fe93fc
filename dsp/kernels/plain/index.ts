// The kernels in plain TypeScript. They define what the WebAssembly ones must do, and serve where those cannot run.
export * from './interpolation.js';
export * from './mixing.js';
export * from './polyphase.js';
