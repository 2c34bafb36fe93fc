import * as plain from '#dist/codec/kernels/plain/index.js';
import { simd } from '#dist/codec/kernels/simd.js';
import { twinCheck } from '../support/twins.js';

export { arrays, refill } from '../support/twins.js';
export const TWINS = [plain, simd];
export const twinsAgree = twinCheck(TWINS);
