// The system's libopus, as the peer that is measured in the same run. Its frames are 15/16 as long as ours.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { type Condition, toSixteenBits } from './round-trip.js';

const LOOKAHEAD = 120;
const SHORTEST_FRAME = 120;
const source = fileURLToPath(new URL('../../../bench/codec/libopus.c', import.meta.url));
const program = fileURLToPath(new URL('libopus', import.meta.url));

export interface Run {
  readonly output: Float32Array[];
  /** Of CPU, for encoding and for decoding. */
  readonly seconds: number[];
}

let built: boolean | undefined;

export function hasLibopus({ frameSize }: Condition): boolean {
  if (built === undefined) {
    built = spawnSync('cc', ['-O2', source, '-lopus', '-o', program]).status === 0;
    if (!built) console.error('Leaving out libopus: it needs cc and the package libopus-dev');
  }
  return built && frameSize >= SHORTEST_FRAME;
}

export function runLibopus(input: readonly Float32Array[], condition: Condition, complexity = 10): Run {
  const { channels, frameSize, bytes, loss = 0 } = condition;
  const { length } = input[0];
  const samples = new Float32Array(channels * (length + 2 * frameSize));
  input.forEach((channel, offset) => channel.forEach((sample, i) => (samples[channels * i + offset] = sample)));
  const settings = [channels, (15 * frameSize) / 16, Math.round((15 * bytes) / 16), complexity, loss];
  const { status, stdout, stderr } = spawnSync(program, settings.map(String), { input: samples, maxBuffer: Infinity });
  if (status !== 0) throw new Error(`libopus failed with ${settings.join(' ')}`);
  const sampleAt = (i: number, offset: number): number => stdout.readFloatLE(4 * (channels * (LOOKAHEAD + i) + offset));
  return {
    output: input.map((channel, offset) => channel.map((_, i) => toSixteenBits(sampleAt(i, offset), condition))),
    seconds: String(stderr).split(' ').map(Number),
  };
}
