// A recording at 48 kHz, and the two measures of what a codec does to it.
import { Peaq } from './peaq/index.js';
import { SpectrogramDistance } from './spectrogram-distance.js';

export interface Quality {
  /** PEAQ's grade, from 0 down to −4. */
  readonly grade: number;
  /** The spectrogram distance in dB. */
  readonly distance: number;
}

export class Clip {
  readonly name: string;
  private readonly stereo: readonly Float32Array[];
  private readonly mono: readonly Float32Array[];
  private readonly judges = new Map<number, [Peaq, SpectrogramDistance]>();

  constructor(name: string, channels: readonly Float32Array[]) {
    const [left, right = left] = channels as [Float32Array, Float32Array?];
    this.name = name;
    this.stereo = channels;
    this.mono = [left.map((sample, i) => Math.round(16384 * (sample + right[i])) / 32768)];
  }

  /** Whether it has this many channels, or more. */
  has(channels: number): boolean {
    return this.stereo.length >= channels;
  }

  samples(channels: number): readonly Float32Array[] {
    return channels === 1 ? this.mono : this.stereo;
  }

  judge(tested: readonly Float32Array[]): Quality {
    const reference = this.samples(tested.length);
    const judges = this.judges.get(tested.length) ?? [new Peaq(reference), new SpectrogramDistance(reference)];
    this.judges.set(tested.length, judges);
    return { grade: judges[0].grade(tested).odg, distance: judges[1].measure(tested) };
  }

  /** Pieces of about this length, without the nearly silent ones. */
  excerpts(seconds: number): Clip[] {
    const { length } = this.mono[0];
    const count = Math.max(1, Math.round(length / (48000 * seconds)));
    const size = Math.floor(length / count);
    return Array.from({ length: count }, (_, i) => {
      const channels = this.stereo.map((samples) => samples.subarray(i * size, (i + 1) * size));
      return new Clip(`${this.name} ${i + 1}`, channels);
    }).filter(({ mono }) => mono[0].subarray(0.6 * 48000).some((sample) => Math.abs(sample) > 0.01));
  }
}
