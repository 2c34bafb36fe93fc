import type { AudioBlock, SourceFormat } from '../pcm/audio.js';
import { pcmWriter } from '../pcm/raw.js';
import { bytesPerSample, type SampleFormat } from '../../dsp/samples.js';
import type { Stage } from '../chain/stage.js';
import { UNKNOWN_SIZE, WAV_TAG } from './reader.js';

export const WAV_SAMPLE_FORMATS: readonly SampleFormat[] = ['s16le', 's24le', 's32le', 'f32le'];

const GUID_TAIL = Buffer.from('000000001000800000aa00389b71', 'hex');

function uint(value: number, width: number): Buffer {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntLE(value, 0, width);
  return bytes;
}

/** The layout is drawn in wav-reader.ts. Sizes that are unknown, or too large for the header, mean "to the end". */
function wavHeader(format: SourceFormat, sampleFormat: SampleFormat, dataBytes: number): Buffer {
  const { sampleRate, channels, channelMask = 0 } = format;
  const width = bytesPerSample(sampleFormat);
  const tag = sampleFormat === 'f32le' ? WAV_TAG.float : WAV_TAG.integer;
  const fields = [
    uint(channels > 2 ? WAV_TAG.extensible : tag, 2),
    uint(channels, 2),
    uint(sampleRate, 4),
    uint(sampleRate * channels * width, 4),
    uint(channels * width, 2),
    uint(8 * width, 2),
  ];
  if (channels > 2) fields.push(uint(22, 2), uint(8 * width, 2), uint(channelMask, 4), uint(tag, 2), GUID_TAIL);
  else if (tag === WAV_TAG.float) fields.push(uint(0, 2));
  const body = Buffer.concat(fields);
  const riffBytes = 20 + body.length + dataBytes;
  const size = (bytes: number): Buffer => uint(riffBytes < UNKNOWN_SIZE ? bytes : UNKNOWN_SIZE, 4);
  return Buffer.concat([
    Buffer.from('RIFF'),
    size(riffBytes),
    Buffer.from('WAVEfmt '),
    uint(body.length, 4),
    body,
    Buffer.from('data'),
    size(dataBytes),
  ]);
}

/** Writes a WAV file of unknown length, which may be endless. */
export class WavWriter implements Stage<AudioBlock, Buffer> {
  /** Once the input is over: a header with the true sizes, as long as the one that was sent. */
  finalHeader: Buffer | undefined;
  private readonly format: SourceFormat;
  private readonly sampleFormat: SampleFormat;
  private readonly pcm: Stage<AudioBlock, Buffer>;
  private dataBytes = 0;

  constructor(format: SourceFormat, sampleFormat: SampleFormat) {
    this.format = format;
    this.sampleFormat = sampleFormat;
    this.pcm = pcmWriter(sampleFormat);
  }

  *write(block: AudioBlock): Iterable<Buffer> {
    for (const bytes of this.pcm.write(block)) {
      if (this.dataBytes === 0) yield wavHeader(this.format, this.sampleFormat, Infinity);
      this.dataBytes += bytes.length;
      yield bytes;
    }
  }

  end(): Iterable<Buffer> {
    this.finalHeader = wavHeader(this.format, this.sampleFormat, this.dataBytes);
    return this.dataBytes === 0 ? [this.finalHeader] : [];
  }
}
