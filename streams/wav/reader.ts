// RIFF, RIFX, RF64 and BW64.
//
//   "RIFF" size "WAVE", then chunks:  id (4) | size (4) | body, padded to an even length
//   "fmt " body:  tag (2) | channels (2) | rate (4) | bytes a second (4) | bytes a block (2) | bits (2)
//                 and if extensible:  extra size (2) | valid bits (2) | channel mask (4) | GUID, which starts with the tag
//   "ds64" body:  RIFF size (8) | data size (8) | …
import { type AudioBlock, MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, type SourceFormat } from '../pcm/audio.js';
import type { Parsing, Waiting } from '../chain/byte-parser.js';
import { AudioError, damaged, ForeignCodec, type Warn } from '../errors.js';
import { SampleParser } from '../pcm/raw.js';
import { bytesPerSample, depthOf, type SampleCoding } from '../../dsp/samples.js';

export const WAV_TAG = { integer: 1, float: 3, aLaw: 6, muLaw: 7, extensible: 0xfffe };
export const UNKNOWN_SIZE = 0xffffffff;
const EXTENSIBLE_BYTES = 40;
/** Fewer bytes than this after the data are not worth a warning. */
const STRAY_BYTES = 512;

export const isWav = (head: Buffer): boolean => /^(RIFF|RIFX|RF64|BW64)....WAVE/s.test(head.toString('latin1', 0, 12));

const isChunkId = (bytes: Buffer, at: number): boolean => /^\w[\w ]{3}$/.test(bytes.toString('latin1', at, at + 4));

/** Programs that can't seek back write the largest size they dare: near 2 GiB (sox, arecord) or near 4. */
const isPlaceholder = (size: number): boolean => size >= 0xffff0000 || (size >= 0x7ffe0000 && size <= 0x80000000);

function codingOf(tag: number, width: number, order: 'le' | 'be'): SampleCoding | undefined {
  if (tag === WAV_TAG.integer) return (['u8', `s16${order}`, `s24${order}`, `s32${order}`] as const)[width - 1];
  if (tag === WAV_TAG.float) return width === 4 ? `f32${order}` : width === 8 ? `f64${order}` : undefined;
  if (tag === WAV_TAG.aLaw && width === 1) return 'alaw';
  if (tag === WAV_TAG.muLaw && width === 1) return 'mulaw';
  return undefined;
}

interface Layout {
  readonly format: SourceFormat;
  readonly coding: SampleCoding;
}

export class WavReader extends SampleParser {
  private readonly warn: Warn;
  private bigEndian = false;
  private riffEnd = 0;

  constructor(warn: Warn) {
    super();
    this.warn = warn;
  }

  protected *parse(): Parsing<AudioBlock> {
    if (!(yield* this.has(12)) || !isWav(this.bytes)) {
      throw new AudioError('UNRECOGNIZED_INPUT', 'the input is not a WAV file');
    }
    this.bigEndian = this.bytes.toString('latin1', 0, 4) === 'RIFX';
    this.riffEnd = 8 + this.uint(4, 4);
    this.consume(12);

    let layout: Layout | undefined;
    let longDataSize: number | undefined;
    while (yield* this.has(8)) {
      const id = this.bytes.toString('latin1', 0, 4);
      const size = this.uint(4, 4);
      this.consume(8);
      if (id === 'data') {
        if (!layout) throw new ForeignCodec('WAV with its format after its data', 'wav', { seeks: true });
        yield* this.data(layout, yield* this.dataLength(size, longDataSize));
        return;
      }
      if (!(yield* this.has(Math.min(size, EXTENSIBLE_BYTES)))) break;
      if (id === 'fmt ') layout = this.layout(size);
      if (id === 'ds64' && size >= 16) longDataSize = Number(this.bytes.readBigInt64LE(8));
      if (!(yield* this.skip(size))) break;
      // Some programs leave the padding out.
      if (size % 2 === 1 && (yield* this.has(5)) && !isChunkId(this.bytes, 0)) this.consume(1);
    }
    throw damaged('the WAV file ends before its audio begins');
  }

  private uint(at: number, width: number): number {
    return this.bigEndian ? this.bytes.readUIntBE(at, width) : this.bytes.readUIntLE(at, width);
  }

  private layout(size: number): Layout {
    if (size < 16) throw damaged("the WAV file's format chunk is too short");
    const extensible = this.uint(0, 2) === WAV_TAG.extensible && size >= EXTENSIBLE_BYTES;
    // Big-endian files disagree on whether the GUID starts with 16 or 32 bits of tag.
    const tag = extensible ? this.uint(24, 2) || this.uint(26, 2) : this.uint(0, 2);
    const [channels, sampleRate] = [this.uint(2, 2), this.uint(4, 4)];
    if (channels < 1 || channels > MAX_CHANNELS) {
      throw damaged(`the WAV file claims ${channels} channels; 1 to ${MAX_CHANNELS} can be read`);
    }
    if (sampleRate < MIN_SAMPLE_RATE || sampleRate > MAX_SAMPLE_RATE) {
      throw damaged(`the WAV file claims ${sampleRate} Hz; ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE} can be read`);
    }
    // Samples may sit in wider slots than their bits need, but the block size is also the field most often wrong.
    const slot = this.uint(12, 2) / channels;
    const least = Math.ceil(this.uint(14, 2) / 8);
    const width = least === 0 || (least === 3 && slot === 4) ? slot : least;
    const coding = codingOf(tag, width, this.bigEndian ? 'be' : 'le');
    if (!coding) throw new ForeignCodec(`compressed WAV (format 0x${tag.toString(16)})`, 'wav');
    const channelMask = extensible ? this.uint(20, 4) : undefined;
    return { format: { sampleRate, channels, channelMask, depth: depthOf(coding) }, coding };
  }

  private *dataLength(size: number, longSize: number | undefined): Waiting<number> {
    if (size === UNKNOWN_SIZE && longSize !== undefined) return longSize > 0 ? longSize : Infinity;
    if (isPlaceholder(size)) return Infinity;
    if (size > 0) return size;
    // Either the size was never filled in, or the file has no audio and other chunks follow.
    const room = this.riffEnd - this.position - 8;
    const couldBeEmpty = room >= 0 && !isPlaceholder(this.riffEnd - 8);
    return couldBeEmpty && (yield* this.has(8)) && isChunkId(this.bytes, 0) && this.uint(4, 4) <= room ? 0 : Infinity;
  }

  private *data({ format, coding }: Layout, length: number): Parsing<AudioBlock> {
    const bytesPerSecond = bytesPerSample(coding) * format.channels * format.sampleRate;
    const seconds = length < Infinity ? length / bytesPerSecond : undefined;
    const start = this.position;
    yield* this.samples({ ...format, seconds }, coding, length);
    const read = this.position - start;
    if (seconds === undefined) return;
    if (read + this.bytes.length >= length) {
      this.consume(length - read);
      yield* this.checkRest();
      return;
    }
    const found = (read / bytesPerSecond).toFixed(2);
    this.warn('TRUNCATED', `the WAV file is cut short: it has ${found} of ${seconds.toFixed(2)} s`);
  }

  /** What follows the data should be chunks. If it is not, the header was out of date or two files were joined. */
  private *checkRest(): Waiting<void> {
    if (!(yield* this.has(STRAY_BYTES))) return;
    const rest = this.bytes.subarray(0, STRAY_BYTES);
    const isJoined = isWav(rest) || isWav(rest.subarray(1));
    const isMetadata = [0, 1].some(
      (at) => isChunkId(rest, at) || /^(ID3|TAG)/.test(rest.toString('latin1', at, at + 3)),
    );
    if (!isJoined && (isMetadata || rest.every((byte) => byte === 0))) return;
    this.warn('DAMAGED', 'the WAV file goes on after the length in its header; the rest was left out');
  }
}
