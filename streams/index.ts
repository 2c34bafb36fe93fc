export { AudioError, type AudioErrorCode } from './errors.js';
