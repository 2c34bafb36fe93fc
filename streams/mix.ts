// A room's mixer without a room or a clock: it runs as fast as its slowest input and its reader allow.
import { Duplex, Writable } from 'node:stream';
import { resolveFader } from '../transport/protocol/client-messages.js';
import { type FaderSetting, MixBus, MixOutput, MixSource } from '../dsp/mixer.js';
import { checkSampleRate } from './pcm/audio.js';
import { AudioError, oneOf } from './errors.js';
import { warnOfUnknownOptions } from './unknown-options.js';
import { bytesPerSample, readSamples, SAMPLE_FORMATS, type SampleFormat, writeSamples } from '../dsp/samples.js';

const BLOCK = 256;
/** Float input is held to this, or the limiter would take seconds to recover from one wild sample. */
const LOUDEST = 16;

export interface MixOptions {
  /** Of all inputs and the output: 48000 Hz and s16le by default. */
  readonly sampleRate?: number | undefined;
  readonly sampleFormat?: SampleFormat | undefined;
  /** Of the output, and of each input that does not say otherwise: 1 (the default) or 2. */
  readonly channels?: number | undefined;
}

export interface MixInput extends Writable {
  /** Changes gain or pan, smoothly, from the next block that is mixed. */
  setFader(setting: Partial<FaderSetting>): void;
}

/** One input of the mix, with the bytes that wait to be mixed. */
interface Lane {
  readonly source: MixSource;
  /** Bytes for one sample of each channel. */
  readonly stride: number;
  bytes: Buffer;
  /** Asks the writer for more. */
  next: (() => void) | undefined;
  ended: boolean;
}

const samplesIn = ({ bytes, stride }: Lane): number => Math.floor(bytes.length / stride);

function checkedFader(setting: Partial<FaderSetting>): FaderSetting {
  try {
    return resolveFader(setting);
  } catch (error) {
    throw new AudioError('BAD_OPTION', (error as Error).message);
  }
}

/**
 * PCM from several writers in, their limited sum out. Its own writable side is an input from the moment that it is piped
 * or written to; `addInput` makes others. It ends when all inputs have, and is as long as the longest.
 */
export class MixStream extends Duplex {
  private readonly sampleFormat: SampleFormat;
  private readonly channels: number;
  private readonly bus: MixBus;
  private readonly output: MixOutput;
  private readonly lanes = new Set<Lane>();
  private readonly inputs = new Set<Writable>();
  private own: Lane | undefined;
  private wanted = false;
  private running = false;
  private started = false;
  private over = false;

  constructor(options: MixOptions = {}) {
    super();
    this.sampleFormat = oneOf('sampleFormat', options.sampleFormat ?? 's16le', SAMPLE_FORMATS);
    this.channels = oneOf('channels', options.channels ?? 1, [1, 2]);
    this.bus = new MixBus(checkSampleRate('sampleRate', options.sampleRate ?? 48000), BLOCK);
    this.output = new MixOutput(this.bus, this.channels);
    warnOfUnknownOptions(this, options, ['sampleRate', 'channels', 'sampleFormat']);
    this.once('pipe', () => this.ownLane());
  }

  /** One more input, which starts where the mix is now. The mix waits for it until it ends. */
  addInput(options: Partial<FaderSetting> & { readonly channels?: number | undefined } = {}): MixInput {
    let fader = checkedFader(options);
    warnOfUnknownOptions(this, options, ['channels', ...Object.keys(fader)]);
    const lane = this.addLane(oneOf('channels', options.channels ?? this.channels, [1, 2]));
    const input = new Writable({
      write: (chunk: Buffer, _encoding, done) => this.feed(lane, chunk, done),
      final: (done) => this.finish(lane, done),
      destroy: (error, done) => {
        this.inputs.delete(input);
        // A mix that lacks part of an input must not look whole.
        if (error) this.destroy(error);
        else if (!lane.ended) this.finish(lane, () => undefined);
        done(null);
      },
    });
    const setFader = (setting: Partial<FaderSetting>): void =>
      this.output.setFader(lane.source, (fader = checkedFader({ ...fader, ...setting })));
    setFader(fader);
    this.inputs.add(input);
    return Object.assign(input, { setFader });
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    this.feed(this.ownLane(), chunk, done);
  }

  override _final(done: () => void): void {
    if (this.over) done();
    else this.finish(this.ownLane(), done);
  }

  override _read(): void {
    this.wanted = true;
    this.run();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    for (const input of this.inputs) if (!input.writableEnded || !this.over) input.destroy();
    done(error);
  }

  private ownLane(): Lane {
    return (this.own ??= this.addLane(this.channels));
  }

  private addLane(channels: number): Lane {
    if (this.over)
      throw new Error('the mix has ended, since all its inputs had; add an input before the last one ends');
    const stride = channels * bytesPerSample(this.sampleFormat);
    const lane = {
      source: new MixSource(channels, BLOCK),
      stride,
      bytes: Buffer.alloc(0),
      next: undefined,
      ended: false,
    };
    this.lanes.add(lane);
    this.started = true;
    return lane;
  }

  private feed(lane: Lane, chunk: Buffer, done: () => void): void {
    lane.bytes = Buffer.concat([lane.bytes, chunk]);
    lane.next = done;
    this.run();
  }

  private finish(lane: Lane, done: () => void): void {
    lane.ended = true;
    done();
    this.run();
  }

  private run(): void {
    if (this.running || this.over || this.destroyed) return;
    this.running = true;
    while (this.step());
    this.running = false;
  }

  /** Does one thing that can be done, if there is any. Blocks are whole, so chunk sizes do not change the result. */
  private step(): boolean {
    let longest = 0;
    let complete = true;
    for (const lane of this.lanes) {
      const { next } = lane;
      const samples = samplesIn(lane);
      if (samples < BLOCK && next) {
        lane.next = undefined;
        next();
        return true;
      }
      if (samples === 0 && lane.ended) {
        this.lanes.delete(lane);
        this.output.removeFader(lane.source);
      }
      longest = Math.max(longest, samples);
      complete &&= samples >= BLOCK || lane.ended;
    }
    if (!complete || !this.wanted || !this.started) return false;
    if (longest > 0) {
      this.mix(Math.min(longest, BLOCK));
      return true;
    }
    this.over = true;
    this.push(null);
    if (!this.writableEnded) this.end();
    return false;
  }

  private mix(count: number): void {
    this.bus.begin(count);
    for (const lane of this.lanes) {
      const { source, stride } = lane;
      const taken = Math.min(count, samplesIn(lane));
      readSamples(this.sampleFormat, lane.bytes, source.samples.subarray(0, taken * source.channels), LOUDEST);
      source.samples.fill(0, taken * source.channels);
      lane.bytes = lane.bytes.subarray(taken * stride);
      this.bus.add(source);
    }
    const bytes = Buffer.allocUnsafe(count * this.channels * bytesPerSample(this.sampleFormat));
    writeSamples(this.sampleFormat, this.output.render(), bytes);
    // Cleared first, since the reader may ask again from inside `push`.
    this.wanted = false;
    if (this.push(bytes)) this.wanted = true;
  }
}

export const createMixStream = (options?: MixOptions): MixStream => new MixStream(options);
