// Pyramid vector quantisation, for `classic`.
import { normalise } from './bands.js';

import { work as mixed } from '../tables.js';

/**
 * The pulse search of section 3.2.1: `pulseCount` signed pulses whose sum with `folded` points most nearly along the
 * `width` values at `target[start]`.
 */
export function searchPulses(
  target: Float32Array,
  start: number,
  folded: Float32Array,
  width: number,
  pulseCount: number,
  pulses: Int32Array,
): void {
  // Project onto the pyramid, rounding towards zero.
  let sum = 1e-20;
  for (let i = 0; i < width; i++) sum += Math.abs(target[start + i]);
  let left = pulseCount;
  for (let i = 0; i < width; i++) {
    pulses[i] = Math.floor((pulseCount * Math.abs(target[start + i])) / sum);
    left -= pulses[i];
  }

  for (; left > 0; left--) {
    // Only the last pulse takes the folded spectrum into account.
    let correlation = 0; // Rxy
    let energy = 0; // Ryy
    for (let i = 0; i < width; i++) {
      mixed[i] = pulses[i] + (left > 1 ? 0 : target[start + i] < 0 ? -folded[i] : folded[i]);
      correlation += mixed[i] * Math.abs(target[start + i]);
      energy += mixed[i] * mixed[i];
    }
    // Maximise Rxy² / Ryy, comparing by cross-multiplication.
    let best = 0;
    let bestTop = -1e30;
    let bestBottom = 1;
    for (let i = 0; i < width; i++) {
      const root = correlation + Math.abs(target[start + i]);
      const top = root * Math.abs(root);
      const bottom = energy + 2 * mixed[i] + 1;
      if (top * bestBottom > bestTop * bottom) {
        best = i;
        bestTop = top;
        bestBottom = bottom;
      }
    }
    pulses[best]++;
  }

  for (let i = 0; i < width; i++) if (target[start + i] < 0) pulses[i] = -pulses[i];
}

/** Adds the pulses to what was folded, and writes the sum into `shape` from `start` with a norm of 1. It may write three more. */
export function buildShape(
  pulses: Int32Array,
  folded: Float32Array,
  shape: Float32Array,
  start: number,
  width: number,
): void {
  // The tiny term leaves something to scale when there is nothing else.
  for (let i = 0; i < width; i++) shape[start + i] = folded[i] + pulses[i] + 1e-7;
  normalise(shape, start, shape, start, width, 1, 1);
}
