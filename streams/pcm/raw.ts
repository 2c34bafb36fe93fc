import { type AudioBlock, BLOCK_SAMPLES, NO_SAMPLES, type SourceFormat } from './audio.js';
import { ByteOrderCheck } from './byte-order.js';
import { ByteParser, type Parsing } from '../chain/byte-parser.js';
import type { Warn } from '../errors.js';
import { bytesPerSample, readSamples, type SampleCoding, type SampleFormat, writeSamples } from '../../dsp/samples.js';
import type { Stage } from '../chain/stage.js';

/** A parser of input that is, or holds, plain samples. */
export abstract class SampleParser extends ByteParser<AudioBlock> {
  /** Gives the samples in the next `length` bytes, or in as many as there are before the end or one of `stops`. */
  protected *samples(
    format: SourceFormat,
    coding: SampleCoding,
    length: number,
    stops: readonly string[] = [],
  ): Parsing<AudioBlock> {
    const { channels } = format;
    const stride = bytesPerSample(coding) * channels;
    const most = Math.floor(BLOCK_SAMPLES / channels);
    const block = new Float32Array(most * channels);
    yield { format, samples: NO_SAMPLES };
    for (let left = length; left >= stride;) {
      const usable = yield* this.bytesBefore(stops, stride);
      if (usable < stride) return;
      const { bytes } = this;
      const count = Math.min(most, Math.floor(Math.min(left, usable) / stride));
      const samples = block.subarray(0, count * channels);
      readSamples(coding, bytes, samples);
      this.consume(count * stride);
      left -= count * stride;
      yield { format, samples };
    }
  }
}

/** Reads raw PCM of a declared format. */
export class PcmReader extends SampleParser {
  private readonly format: SourceFormat;
  private readonly coding: SampleCoding;
  private readonly warn: Warn;

  constructor(format: SourceFormat, coding: SampleCoding, warn: Warn) {
    super();
    this.format = format;
    this.coding = coding;
    this.warn = warn;
  }

  protected *parse(): Parsing<AudioBlock> {
    const byteOrder = new ByteOrderCheck(this.coding, this.format.channels, this.warn);
    for (const block of this.samples(this.format, this.coding, Infinity)) {
      if (block) byteOrder.add(block.samples);
      yield block;
    }
    byteOrder.end();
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
