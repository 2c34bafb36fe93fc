// What `fast` costs a mix of several recordings, as a room would make it.
import { fixed, printTable } from '../report.js';
import { Clip } from './clip.js';
import { meanQuality, through } from './quality.js';

const SOURCE_COUNTS = [1, 3, 6, 15];
const SAMPLES = 4 * 48000;
const MIX_RMS = 0.06;
/** A room's default for stereo with short frames: 144 kbit/s. */
const CONDITION = { channels: 2, frameSize: 128, bytes: 48 };

/** The clips from `first` on, equally loud, each at another place between left and right. */
function mixOf(clips: readonly Clip[], first: number, count: number): Clip {
  const sides = [new Float32Array(SAMPLES), new Float32Array(SAMPLES)];
  for (let index = first; index < first + count; index++) {
    const clip = clips[index % clips.length];
    const [mono] = clip.samples(1);
    const rms = Math.sqrt(mono.reduce((sum, sample) => sum + sample * sample, 0) / mono.length) || 1;
    const pan = 0.2 + ((0.37 * index) % 0.6);
    sides.forEach((side, channel) => {
      const samples = clip.has(2) ? clip.samples(2)[channel] : mono;
      const gain = (2 * (channel > 0 ? pan : 1 - pan) * MIX_RMS) / rms / Math.sqrt(count);
      for (let i = 0; i < SAMPLES; i++) side[i] += gain * samples[i % samples.length];
    });
  }
  return new Clip(`mix ${first}`, sides);
}

export function compareMixes(clips: readonly Clip[]): void {
  const rows = SOURCE_COUNTS.filter((count) => count <= clips.length).map((count) => {
    const mixes = clips.map((_, first) => mixOf(clips, first, count));
    const grades = [false, true].map((fast) => meanQuality(mixes, through('plus'), { ...CONDITION, fast }).grade);
    return [String(count), ...grades.map((grade) => fixed(grade))];
  });
  printTable('PEAQ grade of mixes', [['Recordings in the mix', 'plus', 'plus, fast'], ...rows]);
}
