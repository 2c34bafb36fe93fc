import { RoomError } from '../../transport/protocol/errors.js';

const GLIDE_SECONDS = 0.01;

/** Changes a gain without a click. */
export function glide({ gain, context }: GainNode, target: number): void {
  gain.setTargetAtTime(target, context.currentTime, GLIDE_SECONDS);
}

export function checkGain(name: string, gain: number, max: number): number {
  if (gain >= 0 && gain <= max) return gain;
  throw new RoomError('BAD_REQUEST', `${name} must be a number from 0 to ${max}`);
}
