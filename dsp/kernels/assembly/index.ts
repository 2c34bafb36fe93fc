export { interpolate } from './interpolation';
export { addToSum, raisePeak, rampGain, takeFromSum } from './mixing';
export { polyphase } from './polyphase';
