import { LAB_RATE, type Planes } from './clip.js';

export type Side = 'original' | 'decoded';

/** The time constant of every change in gain. The two sides are lined up, so fading between them leaves no gap. */
const FADE_SECONDS = 0.004;
const LEAD_SECONDS = 0.03;

function bufferOf(planes: Planes): AudioBuffer {
  const buffer = new AudioBuffer({ length: planes[0].length, numberOfChannels: planes.length, sampleRate: LAB_RATE });
  planes.forEach((plane, channel) => buffer.copyToChannel(plane, channel));
  return buffer;
}

interface Voice {
  readonly side: Side;
  readonly source: AudioBufferSourceNode;
  readonly level: GainNode;
}

/** Loops the original and the decoded clip in step, with one of them audible. */
export class Player {
  private context: AudioContext | undefined;
  private original: Planes | undefined;
  private buffers: Record<Side, AudioBuffer> | undefined;
  private voices: Voice[] = [];
  private side: Side = 'decoded';
  /** While playing, the context's time at the clip's start; while paused, the place in the clip. */
  private origin = 0;
  private pausedAt = 0;
  private idleTimer = 0;

  get playing(): boolean {
    return this.voices.length > 0;
  }

  /** Seconds into the clip. */
  get position(): number {
    if (!this.playing || !this.context || !this.buffers) return this.pausedAt;
    return Math.max(0, this.context.currentTime - this.origin) % this.buffers.original.duration;
  }

  /** With the same original as before, playing goes on from where it is. */
  load(original: Planes, decoded: Planes): void {
    const kept = original === this.original ? this.buffers?.original : undefined;
    this.original = original;
    this.buffers = { original: kept ?? bufferOf(original), decoded: bufferOf(decoded) };
    if (!kept) this.seek(0);
    else if (this.playing) this.start(this.position + LEAD_SECONDS);
  }

  play(): void {
    if (!this.playing) this.start(this.pausedAt);
  }

  pause(): void {
    const { context } = this;
    if (!context || !this.playing) return;
    this.pausedAt = this.position;
    this.release(context.currentTime);
    this.idleTimer = setTimeout(() => void context.suspend(), 200);
  }

  seek(seconds: number): void {
    this.pausedAt = seconds;
    if (this.playing) this.start(seconds);
  }

  hear(side: Side): void {
    this.side = side;
    if (this.context) this.fadeToSide(this.context.currentTime);
  }

  private fadeToSide(time: number): void {
    for (const { side, level } of this.voices) {
      level.gain.cancelScheduledValues(time).setTargetAtTime(side === this.side ? 1 : 0, time, FADE_SECONDS);
    }
  }

  private start(position: number): void {
    const { buffers } = this;
    if (!buffers) return;
    // At the clip's rate: a source node would convert it by mere interpolation, which colours the top.
    const context = (this.context ??= new AudioContext({ sampleRate: LAB_RATE }));
    clearTimeout(this.idleTimer);
    void context.resume();
    const whole = (seconds: number): number => Math.round(seconds * LAB_RATE) / LAB_RATE;
    const time = whole(context.currentTime + LEAD_SECONDS);
    const offset = whole(position) % buffers.original.duration;
    this.release(time);
    this.origin = time - offset;
    this.voices = (['original', 'decoded'] as const).map((side) => {
      const source = new AudioBufferSourceNode(context, { buffer: buffers[side], loop: true });
      const level = new GainNode(context, { gain: 0 });
      source.connect(level).connect(context.destination);
      source.onended = () => level.disconnect();
      source.start(time, offset);
      return { side, source, level };
    });
    this.fadeToSide(time);
  }

  private release(time: number): void {
    for (const { source, level } of this.voices.splice(0)) {
      level.gain.setTargetAtTime(0, time, FADE_SECONDS);
      source.stop(time + 10 * FADE_SECONDS);
    }
  }
}
