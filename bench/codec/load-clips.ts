// The user's recordings.
import { createReadStream, readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createTranscodeStream } from '../../streams/transcode.js';
import { Clip } from './clip.js';

/** PEAQ settles for half a second. Longer clips only cost time. */
const MIN_SECONDS = 1;
const MAX_SECONDS = 20;

async function loadClip(path: string): Promise<Clip> {
  const decoder = createTranscodeStream({ to: 'pcm', sampleRate: 48000, channels: 2, sampleFormat: 's16le' });
  const [bytes] = await Promise.all([buffer(decoder), pipeline(createReadStream(path), decoder)]);
  const length = Math.min(bytes.length / 4, 48000 * MAX_SECONDS);
  if (length < 48000 * MIN_SECONDS) throw new Error(`it is shorter than ${MIN_SECONDS} s`);
  const [left, right] = [0, 2].map((at) =>
    Float32Array.from({ length }, (_, i) => bytes.readInt16LE(4 * i + at) / 32768),
  );
  if (!left.some((sample, i) => Math.abs(sample + right[i]) > 0.01)) throw new Error('it is silent in mono');
  return new Clip(parse(path).name, left.every((sample, i) => sample === right[i]) ? [left] : [left, right]);
}

/** Every WAV file of a folder, at 48 kHz. One that cannot be graded is left out, with a warning. */
export async function loadClips(folder: string): Promise<Clip[]> {
  const clips: Clip[] = [];
  for (const name of readdirSync(folder).sort()) {
    if (!/\.wav$/i.test(name)) continue;
    try {
      clips.push(await loadClip(join(folder, name)));
    } catch (error) {
      console.error(`Leaving out ${name}: ${(error as Error).message}`);
    }
  }
  if (clips.length === 0) throw new Error(`${folder} has no WAV file that can be used`);
  return clips;
}
