// Writes a take's stems and their mix, all in step, a block at a time.
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PlacedTrack, Stem } from './plan.js';
import { StemFile, type StemFormat } from './stem-file.js';
import { TrackPlayer } from './track-player.js';

export const MIX_FILE = 'mix.wav';
/** Samples a channel. */
const BLOCK_SAMPLES = 8192;

export interface Rendering extends Omit<StemFormat, 'channels'> {
  readonly folder: string;
  readonly stems: readonly Stem[];
  /** The time of the first sample, in samples on the take's clock. */
  readonly start: number;
  readonly signal: AbortSignal | undefined;
}

export const channelsOf = (tracks: readonly PlacedTrack[]): number =>
  Math.max(...tracks.map(({ channels }) => channels));

/** Mono goes to both sides of stereo. */
function addTo(sum: Float32Array, samples: Float32Array): void {
  const shift = sum.length > samples.length ? 1 : 0;
  for (let i = 0; i < sum.length; i++) sum[i] += samples[i >> shift];
}

/** Multiplies the samples, and returns their peak before that. */
function amplify(samples: Float32Array, gain: number): number {
  let peak = 0;
  for (let i = 0; i < samples.length; i++) {
    if (Math.abs(samples[i]) > peak) peak = Math.abs(samples[i]);
    samples[i] *= gain;
  }
  return peak;
}

/** Returns the peak of the stems' sum. With a `mixGain`, only the mix is written. */
export async function render(rendering: Rendering, mixGain?: number): Promise<number> {
  const { folder, stems, start, length, sampleRate, signal } = rendering;
  const files: StemFile[] = [];
  function create(name: string, channels: number): StemFile {
    const file = new StemFile(join(folder, name), { ...rendering, channels });
    files.push(file);
    file.begin();
    return file;
  }
  const players = stems.map(({ tracks }) => tracks.map((track) => new TrackPlayer(track, track.stretches, sampleRate)));
  const [trackBlock, stemBlock, mixBlock] = Array.from({ length: 3 }, () => new Float32Array(2 * BLOCK_SAMPLES));
  let peak = 0;
  try {
    const channels = stems.map(({ tracks }) => channelsOf(tracks));
    const stemFiles = mixGain === undefined ? stems.map(({ file }, index) => create(file, channels[index])) : [];
    const mixChannels = Math.max(...channels);
    const mixFile = create(MIX_FILE, mixChannels);
    for (let done = 0; done < length; done += BLOCK_SAMPLES) {
      const count = Math.min(BLOCK_SAMPLES, length - done);
      const mix = mixBlock.subarray(0, count * mixChannels).fill(0);
      players.forEach((ofStem, index) => {
        const stem = stemBlock.subarray(0, count * channels[index]).fill(0);
        for (const player of ofStem) {
          const samples = trackBlock.subarray(0, count * player.channels);
          player.read(samples, start + done);
          addTo(stem, samples);
        }
        stemFiles.at(index)?.write(stem);
        addTo(mix, stem);
      });
      peak = Math.max(peak, amplify(mix, mixGain ?? 1));
      mixFile.write(mix);
      await nextTurn();
      signal?.throwIfAborted();
    }
    for (const file of files) file.end();
    return peak;
  } finally {
    for (const player of players.flat()) player.close();
    for (const file of files) file.close();
  }
}
