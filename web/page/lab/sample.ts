// A short piece with what tries a codec: plucked strings with sharp attacks, pure bells, and bursts of noise.
import { type Clip, LAB_RATE, type Planes } from './clip.js';

const BEAT_SECONDS = 0.25;
/** MIDI notes: a bar of eight beats for each chord. */
const CHORDS = [
  [45, 57, 64, 69, 72],
  [41, 53, 60, 65, 69],
  [48, 55, 64, 67, 72],
  [43, 55, 62, 67, 71],
];
const PICKING = [0, 2, 3, 4, 1, 3, 2, 3];
const BELL_PARTIALS = [1, 2.76, 5.4, 8.93];
const PEAK = 0.7;

type Voice = (index: number) => number;

const hertz = (note: number): number => 440 * 2 ** ((note - 69) / 12);
const noise = (): number => 2 * Math.random() - 1;

/** Karplus and Strong's string: a burst of noise that goes round a loop and is smoothed on each turn. */
function pluck(note: number): Voice {
  const loop = Float32Array.from({ length: Math.round(LAB_RATE / hertz(note) + 0.5) }, noise);
  const offset = loop.reduce((sum, value) => sum + value) / loop.length;
  loop.set(loop.map((value) => value - offset));
  return (index) => {
    const at = index % loop.length;
    return (loop[at] = 0.497 * (loop[at] + loop[(at + 1) % loop.length]));
  };
}

function bell(note: number): Voice {
  const step = (2 * Math.PI * hertz(note)) / LAB_RATE;
  return (index) =>
    BELL_PARTIALS.reduce(
      (sum, ratio) => sum + (Math.sin(step * ratio * index) * Math.exp((-2 * ratio * index) / LAB_RATE)) / ratio,
      0,
    );
}

function shaker(): Voice {
  let last = 0;
  return (index) => {
    const before = last;
    last = noise();
    return (last - before) * Math.exp((-70 * index) / LAB_RATE);
  };
}

export function synthesizeSample(): Clip {
  const length = CHORDS.length * PICKING.length * BEAT_SECONDS * LAB_RATE;
  const planes: Planes = [new Float32Array(length), new Float32Array(length)];

  // What rings past the end comes in at the start, so that the piece loops without a seam.
  function play(voice: Voice, beat: number, seconds: number, gain: number, pan: number): void {
    const [start, count] = [beat * BEAT_SECONDS * LAB_RATE, seconds * LAB_RATE];
    for (let i = 0; i < count; i++) {
      const value = gain * voice(i) * Math.min(1, (4 * (count - i)) / count);
      planes[0][(start + i) % length] += value * (1 - pan);
      planes[1][(start + i) % length] += value * (1 + pan);
    }
  }

  CHORDS.forEach((chord, bar) => {
    const first = bar * PICKING.length;
    PICKING.forEach((string, beat) => {
      play(pluck(chord[string]), first + beat, 1.5, 0.5, (string - 2) / 5);
      if (beat % 2 === 1) play(shaker(), first + beat + 0.5, 0.125, 0.25, 0.5);
    });
    play(bell(chord[4] + 12), first + 2, 1.5, 0.2, -0.4);
  });
  const peak = Math.max(...planes.map((plane) => plane.reduce((most, value) => Math.max(most, Math.abs(value)), 0)));
  return { name: 'Synthesized sample', planes: planes.map((plane) => plane.map((value) => (value * PEAK) / peak)) };
}
