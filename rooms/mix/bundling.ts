// How many frames a listener gets in each packet. A packet costs the server far more than the frames in it, and its
// headers cost the listener as much as one frame; but each further frame adds its length to the delay.
import { MAX_BUNDLE } from '../../transport/rtp/redundancy.js';
import type { JoinRequest } from '../service.js';

/** From this size of a meeting on, its listeners get this many milliseconds in a packet. */
const MEETING_STEPS = [
  { size: 200, milliseconds: 45 },
  { size: 20, milliseconds: 22 },
];
/** For those who do not talk, in any large room, while the thread is short of CPU. */
const STRAINED_MS = 22;

/** The bundle of somebody who is not speaking. `meetingSize` is 0 in a room without `speakers`. */
export function listenerBundle({ bundle, adapt, format }: JoinRequest, meetingSize: number, strained: boolean): number {
  if (bundle !== undefined || !adapt) return bundle ?? 1;
  const ofSize = MEETING_STEPS.find(({ size }) => meetingSize >= size)?.milliseconds ?? 0;
  const milliseconds = Math.max(ofSize, strained ? STRAINED_MS : 0);
  return Math.max(1, Math.min(MAX_BUNDLE, Math.floor((milliseconds * format.sampleRate) / 1000 / format.frameSize)));
}
