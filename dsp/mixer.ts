// Mixing in O(sources + listeners): all sources are summed once, and each listener corrects that sum only for the
// sources that it wants at another gain than one, which as a rule is just its own.
import { copyInto } from '../common/copy-into.js';
import { type HeapDoubles, heapDoubles, heapFloats, heapView, kernels } from './kernels/index.js';
import { fade, FADE_MS } from './fade.js';
import { levelOfPeak } from './level.js';
import { Limiter } from './limiter.js';

export interface FaderSetting {
  /** From 0 to 4; 1 leaves the source as it is. */
  readonly gain: number;
  /** From -1 (left) to 1 (right). Turns the far side down, and has no effect on a mono mix. */
  readonly pan: number;
}

export const MAX_GAIN = 4;
/** A source under this many dB is reported as silent. */
export const QUIETEST_LEVEL = -70;
const MAX_BLOCK_SIZE = 2048;

// Scratch space for all buses of a thread. Sums are doubles, so that taking a source out again leaves no trace of it.
const sums = [heapDoubles(MAX_BLOCK_SIZE), heapDoubles(2 * MAX_BLOCK_SIZE)];
/** Which block each of the sums is of. */
const summed = [-1, -1];
const corrected = heapDoubles(2 * MAX_BLOCK_SIZE);
const scratch = heapFloats(2 * MAX_BLOCK_SIZE);
const peaks = heapFloats(1);
/** Blocks are numbered across all buses. */
let blockCount = 0;

/** One input of a mix. Its owner fills `samples` and then adds it to the bus. */
export class MixSource {
  readonly channels: number;
  readonly samples: Float32Array;
  muted = false;
  /** A gain for all listeners. */
  trim = 1;
  /** @internal The bus's block in which this source last sounded. */
  block = -1;
  /** Where the fade towards `trim`, or towards silence, has got to. */
  gain = 1;
  /** @internal */
  peak = 0;

  constructor(channels: number, blockSize: number) {
    this.channels = channels;
    this.samples = new Float32Array(blockSize * channels);
  }

  /** The highest magnitude since the last call, in whole dB below full scale; -100 for silence. */
  takeLevel(): number {
    const level = levelOfPeak(this.peak);
    this.peak = 0;
    return level;
  }
}

/** Adds one side of a source, or the mean of both for a mono target, at a gain that moves by `slope` a sample. */
function addSide(
  target: Float64Array,
  channels: number,
  side: number,
  source: MixSource,
  count: number,
  gain: number,
  slope: number,
): void {
  const { samples, channels: stride } = source;
  const first = stride === 2 && channels === 2 ? side : 0;
  const second = stride === 2 && channels === 1 ? 1 : first;
  for (let i = 0; i < count; i++) {
    target[i * channels + side] +=
      (gain + slope * i) * 0.5 * (samples[i * stride + first] + samples[i * stride + second]);
  }
}

/** The sum of all sources, one block at a time. */
export class MixBus {
  readonly sampleRate: number;
  readonly blockSize: number;
  /** Samples in the current block. */
  count = 0;
  private block = 0;
  private lastBlock = 0;
  private readonly sounding: MixSource[] = [];
  private soundingCount = 0;

  constructor(sampleRate: number, blockSize: number) {
    if (blockSize > MAX_BLOCK_SIZE)
      throw new RangeError(`a block may have ${MAX_BLOCK_SIZE} samples, not ${blockSize}`);
    this.sampleRate = sampleRate;
    this.blockSize = blockSize;
  }

  /** Starts a block of `count` samples, at most `blockSize`. */
  begin(count: number): void {
    this.count = count;
    this.lastBlock = this.block;
    this.block = ++blockCount;
    this.soundingCount = 0;
  }

  add(source: MixSource): void {
    const { samples, channels, muted } = source;
    if (muted && source.block !== this.lastBlock) source.gain = 0;
    if (muted && source.gain === 0) return;
    // Before its first block, a source has no level that it would have to fade from.
    if (source.block < 0 && source.gain === 1) source.gain = source.trim;
    const goal = muted ? 0 : source.trim;
    source.gain = fade(samples, this.count, channels, source.gain, goal, 1000 / FADE_MS / this.sampleRate);
    copyInto(scratch, samples);
    peaks[0] = source.peak;
    kernels.raisePeak(scratch, this.count * channels, peaks);
    source.peak = peaks[0];
    source.block = this.block;
    this.sounding[this.soundingCount++] = source;
  }

  /** Whether the source is part of the current block. */
  carries(source: MixSource): boolean {
    return source.block === this.block;
  }

  /** The block in mono or stereo, until another bus is asked. Each is summed only if somebody wants it. */
  sum(channels: number): HeapDoubles {
    const sum = sums[channels - 1];
    if (summed[channels - 1] === this.block) return sum;
    summed[channels - 1] = this.block;
    sum.fill(0, 0, this.count * channels);
    for (let index = 0; index < this.soundingCount; index++) {
      const source = this.sounding[index];
      if (source.channels === channels) {
        copyInto(scratch, source.samples);
        kernels.addToSum(sum, scratch, this.count * channels);
      } else {
        for (let side = 0; side < channels; side++) addSide(sum, channels, side, source, this.count, 1, 0);
      }
    }
    return sum;
  }
}

interface Fader {
  readonly source: MixSource;
  /** Gains by channel: where they are, and where they are going. */
  readonly gains: number[];
  goals: number[];
}

/** What one listener hears of a bus. */
export class MixOutput {
  private readonly bus: MixBus;
  private readonly channels: number;
  private readonly limiter: Limiter;
  private block = scratch;
  private faders: Fader[] = [];
  /** The usual case, which one pass can serve: there is one fader, on this source, and it rests at zero. */
  private excluded: MixSource | undefined = undefined;

  constructor(bus: MixBus, channels: number) {
    this.bus = bus;
    this.channels = channels;
    this.limiter = new Limiter(bus.sampleRate, channels);
  }

  /** Continues from an output that has no faders. */
  copyStateFrom(other: MixOutput): void {
    this.limiter.copyStateFrom(other.limiter);
  }

  /** The highest magnitude in the last block, before limiting. */
  get peak(): number {
    return this.limiter.peak;
  }

  /** The change is gradual if the source is sounding, unless a new fader is to be there `atOnce`. */
  setFader(source: MixSource, { gain, pan }: FaderSetting, atOnce = false): void {
    const goals = this.channels === 1 ? [gain] : [gain * Math.min(1, 1 - pan), gain * Math.min(1, 1 + pan)];
    this.excluded = undefined;
    const fader = this.faders.find((candidate) => candidate.source === source);
    if (fader) fader.goals = goals;
    else
      this.faders.push({ source, goals, gains: goals.map((goal) => (this.bus.carries(source) && !atOnce ? 1 : goal)) });
  }

  hasFader(source: MixSource): boolean {
    return this.faders.some((fader) => fader.source === source);
  }

  removeFader(source: MixSource): void {
    this.excluded = undefined;
    this.faders = this.faders.filter((fader) => fader.source !== source);
  }

  /** The bus's current block, which is valid until any mix goes on. */
  render(): Float32Array {
    const { bus, channels } = this;
    const values = bus.count * channels;
    const excluded = (this.excluded ??= this.soleExclusion());
    const own = excluded && bus.carries(excluded) ? excluded : undefined;
    const sum = own ? bus.sum(channels) : this.faded();
    if (own) copyInto(scratch, own.samples);
    else scratch.fill(0, 0, values);
    kernels.takeFromSum(sum, scratch, scratch, values);
    this.limiter.process(scratch, bus.count);
    if (this.block.length !== values) this.block = heapView(scratch, 0, values);
    return this.block;
  }

  private soleExclusion(): MixSource | undefined {
    if (this.faders.length !== 1) return undefined;
    const { source, gains, goals } = this.faders[0];
    for (let side = 0; side < this.channels; side++) if (gains[side] !== 0 || goals[side] !== 0) return undefined;
    return source.channels === this.channels ? source : undefined;
  }

  /** The bus's sum, corrected for each fader. Moves the faders on by a block. */
  private faded(): HeapDoubles {
    const { bus, channels } = this;
    const { count } = bus;
    const most = (1000 * count) / FADE_MS / bus.sampleRate;
    let mix = bus.sum(channels);
    for (const { source, gains, goals } of this.faders) {
      for (let side = 0; side < channels; side++) {
        const from = gains[side];
        const change = goals[side] - from;
        gains[side] = Math.abs(change) <= most ? goals[side] : from + Math.sign(change) * most;
        if (!bus.carries(source) || (from === 1 && change === 0)) continue;
        for (let i = 0; mix !== corrected && i < count * channels; i++) corrected[i] = mix[i];
        mix = corrected;
        addSide(corrected, channels, side, source, count, from - 1, (gains[side] - from) / count);
      }
    }
    return mix;
  }
}
