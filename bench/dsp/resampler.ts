// Quality and speed of the resampler for files, and speed of the live one.
// Usage: node dist/bench/dsp/resampler.js [module]. The module exports another `Resampler` for files, to compare with.
import { pathToFileURL } from 'node:url';
import { Resampler as LiveResampler } from '../../dsp/resampler.js';
import { Resampler } from '../../streams/pcm/resampler.js';
import { leastCpuSeconds } from './timing.js';

type Pair = readonly [from: number, to: number];

const PAIRS: Pair[] = [
  [44100, 48000],
  [48000, 44100],
  [8000, 48000],
  [16000, 48000],
  [11025, 48000],
  [48000, 16000],
  [44100, 16000],
  [48000, 8000],
  [96000, 48000],
  [192000, 44100],
  [47999, 48000],
  [48000, 22051],
];
const BLOCK = 4096;
const TONES = 40;

const decibels = (ratio: number): number => Math.round(100 * Math.log10(ratio)) / 10;
const sine = (length: number, cycles: number): Float32Array =>
  Float32Array.from({ length }, (_, i) => Math.sin(2 * Math.PI * cycles * i));

/** A tone's gain in power, and the power of all else in the output, relative to the tone that went in. */
function respond(Kind: typeof Resampler, [from, to]: Pair, hertz: number): { gain: number; rest: number } {
  const resampler = new Kind({ channels: 1, from, to });
  const output = resampler.process(sine(Math.ceil((3000 * from) / Math.min(from, to)), hertz / from));
  const ideal = sine(output.length, hertz < to / 2 ? hertz / to : 0);
  const start = output.length >> 2;
  let [product, power, rest] = [0, 0, 0];
  for (let i = start; i < output.length; i++) {
    product += output[i] * ideal[i];
    power += ideal[i] ** 2;
  }
  const gain = power && product / power;
  for (let i = start; i < output.length; i++) rest += (output[i] - gain * ideal[i]) ** 2;
  return { gain: gain ** 2, rest: (2 * rest) / (output.length - start) };
}

function quality(Kind: typeof Resampler, pair: Pair): Record<string, number> {
  const edge = Math.min(...pair) / 2;
  const worstRest = (low: number, high: number): number =>
    Math.max(
      ...Array.from(
        { length: TONES },
        (_, i) => respond(Kind, pair, low + (high - low) * ((i + 0.5) / TONES) ** 2).rest,
      ),
    );
  let flat = 0.8;
  while (respond(Kind, pair, (flat + 0.002) * edge).gain > 10 ** -0.01) flat += 0.002;
  // Going up, what must be stopped is the mirror images of the top of the band.
  const stopped = pair[0] > pair[1] ? worstRest(1.005 * edge, pair[0] / 2) : worstRest(0.975 * edge, 0.85 * edge);
  return {
    '0.1 dB at, %': Math.round(1000 * flat) / 10,
    'stop band, dB': decibels(stopped),
    'worst SNR, dB': -decibels(worstRest(0.85 * edge, 0.01 * edge)),
  };
}

/** A job that converts one second of stereo. */
function convertFile(Kind: typeof Resampler, [from, to]: Pair): () => void {
  const block = sine(2 * BLOCK, 0.01);
  const resampler = new Kind({ channels: 2, from, to });
  return () => {
    for (let left = from; left > 0; left -= BLOCK) resampler.process(block.subarray(0, 2 * left));
  };
}

function convertLive([from, to]: Pair): () => void {
  const [block, out] = [sine(256, 0.01), new Float32Array(256)];
  const resampler = new LiveResampler(2, from, to);
  return () => {
    for (let left = to; left > 0; left -= 128) {
      while (resampler.lacks(128, 0)) resampler.append(block, 128);
      resampler.read(out, 128, 0);
    }
  };
}

const kinds = [Resampler];
const other = process.argv.at(2);
if (other) kinds.push(((await import(pathToFileURL(other).href)) as { Resampler: typeof Resampler }).Resampler);

console.log('Shares are of the narrower band. Times are CPU milliseconds for a second of stereo.');
console.table(
  PAIRS.flatMap((pair) => {
    const qualities = kinds.map((Kind) => quality(Kind, pair));
    const jobs = [convertLive(pair), ...kinds.map((Kind) => convertFile(Kind, pair))];
    const [live, ...times] = leastCpuSeconds(jobs).map((seconds) => Math.round(1e5 * seconds) / 100);
    return qualities.map((figures, i) => ({
      rates: i === 0 ? pair.join(' to ') : 'the other',
      ...figures,
      ms: times[i],
      ...(i === 0 && { 'live, ms': live }),
    }));
  }),
);
