import { type AudioBlock, BLOCK_SAMPLES, NO_SAMPLES, type SourceFormat } from './audio.js';
import { ByteParser, type Parsing } from '../chain/byte-parser.js';
import type { Warn } from '../errors.js';
import { bytesPerSample, readSamples, type SampleCoding, type SampleFormat, writeSamples } from '../../dsp/samples.js';
import type { Stage } from '../chain/stage.js';

/** A parser of input that is, or holds, plain samples. */
export abstract class SampleParser extends ByteParser<AudioBlock> {
  /** Gives the samples in the next `length` bytes, or in as many as there are. */
  protected *samples(format: SourceFormat, coding: SampleCoding, length: number): Parsing<AudioBlock> {
    const { channels } = format;
    const stride = bytesPerSample(coding) * channels;
    const most = Math.floor(BLOCK_SAMPLES / channels);
    const block = new Float32Array(most * channels);
    yield { format, samples: NO_SAMPLES };
    for (let left = length; left >= stride && (yield* this.has(stride));) {
      const { bytes } = this;
      const count = Math.min(most, Math.floor(Math.min(left, bytes.length) / stride));
      const samples = block.subarray(0, count * channels);
      readSamples(coding, bytes, samples);
      this.consume(count * stride);
      left -= count * stride;
      yield { format, samples };
    }
  }
}

export class PcmReader extends SampleParser {
  private readonly format: SourceFormat;
  private readonly sampleFormat: SampleFormat;
  private readonly warn: Warn;

  constructor(format: SourceFormat, sampleFormat: SampleFormat, warn: Warn) {
    super();
    this.format = format;
    this.sampleFormat = sampleFormat;
    this.warn = warn;
  }

  protected *parse(): Parsing<AudioBlock> {
    yield* this.samples(this.format, this.sampleFormat, Infinity);
    if (this.bytes.length === 0) return;
    this.warn('TRUNCATED', 'the PCM ends in the middle of a sample; check its channels and sample format');
  }
}

export function pcmWriter(sampleFormat: SampleFormat): Stage<AudioBlock, Buffer> {
  const width = bytesPerSample(sampleFormat);
  return {
    write({ samples }) {
      if (samples.length === 0) return [];
      const bytes = Buffer.allocUnsafe(samples.length * width);
      writeSamples(sampleFormat, samples, bytes);
      return [bytes];
    },
    end: () => [],
  };
}
