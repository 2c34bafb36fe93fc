// MDCT windows (section 2), as the weights with which a block's edges are folded. For the samples at distance i
// from an edge, the four halves of the table hold:
//
//   A, B   the next block's head = A·after + B·before
//   C, D   the last block's tail = C·before − D·after
//
// A·C + B·D = 1 makes the fold invertible. D ends a quarter block after the edge, which sets the look-ahead.
import { cached } from '../../common/cached.js';
import { type HeapFloats, heapFloats } from '../kernels/index.js';

/** The paper's power-complementary window, with an overlap of half a frame. */
export const symmetricWindow = cached((size: number): HeapFloats => {
  const window = heapFloats(2 * size);
  const half = size / 2;
  for (let i = 0; i < half; i++) {
    const position = Math.min(1, 0.5 + (i + 0.5) / half);
    const angle = (Math.PI / 2) * Math.sin((Math.PI / 2) * position) ** 2;
    window[i] = window[size + i] = Math.sin(angle);
    window[half + i] = window[size + half + i] = position < 1 ? Math.cos(angle) : 0;
  }
  return window;
});

/**
 * The same look-ahead, but B reaches twice as far into the past, so that tones leak less into nearby bins. Both ends
 * fall as a square: blunter ones let a loud bass leak into a quiet treble.
 */
export const lowDelayWindow = cached((size: number): HeapFloats => {
  const window = heapFloats(2 * size);
  const half = size / 2;
  for (let i = 0; i < half; i++) {
    const distance = (i + 0.5) / (size / 4);
    const b = Math.SQRT1_2 * (1 - distance / 2) ** 2 * Math.exp(0.3 * distance);
    const d = distance < 1 ? Math.SQRT1_2 * (1 - distance) ** 2 * Math.exp(1.3 * distance) : 0;
    window[i] = window[size + i] = Math.sqrt(1 - b * d);
    window[half + i] = b;
    window[size + half + i] = d;
  }
  return window;
});
