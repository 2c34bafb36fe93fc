// What the transcoding benchmarks convert: 48 kHz mono s16le.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createTranscodeStream } from '../../streams/index.js';

export const BYTES_PER_SECOND = 96000;

/** Ten seconds of plucked notes over quiet noise, so that tones, attacks and noise all get coded. */
function notes(): Buffer {
  const pcm = Buffer.alloc(10 * BYTES_PER_SECOND);
  let seed = 1;
  for (let i = 0; i < pcm.length / 2; i++) {
    const time = (i % 12000) / 48000;
    const pitch = 110 * 2 ** (((7 * Math.floor(i / 12000)) % 36) / 12);
    let sample = (seed = (48271 * seed) % 0x7fffffff) / 0x7fffffff / 50 - 0.01;
    for (let k = 1; k <= 12; k++)
      sample += (0.3 / k) * Math.exp(-3 * k * time) * Math.sin(2 * Math.PI * k * pitch * time);
    pcm.writeInt16LE(Math.round(32767 * sample), 2 * i);
  }
  return pcm;
}

/** The audio of the given files, one after another, or made-up music if there are none. */
export async function material(paths: readonly string[]): Promise<Buffer> {
  const clips: Buffer[] = [];
  for (const path of paths) {
    const converter = createTranscodeStream({ to: 'pcm', sampleRate: 48000, channels: 1 });
    clips.push(await pipeline(createReadStream(path), converter, buffer));
  }
  return clips.length > 0 ? Buffer.concat(clips) : notes();
}

export function* repeated(pcm: Buffer, bytes: number): Iterable<Buffer> {
  for (let left = bytes; left > 0; left -= pcm.length) yield pcm.subarray(0, left);
}
