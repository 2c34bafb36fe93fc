export interface Tempo {
  /** Beats a minute. */
  readonly bpm: number;
  /** Beats in a bar. The first has a higher pitch, unless it is the only one. */
  readonly beats: number;
}

const CLICK_SECONDS = 0.04;
const DECAY_SECONDS = 0.006;
const BEAT = { hertz: 1000, amplitude: 0.25 };
const DOWNBEAT = { hertz: 1500, amplitude: 0.35 };

/** A mono click track. */
export class Metronome {
  /** A change applies from the next beat on. */
  tempo: Tempo;
  private readonly sampleRate: number;
  private readonly beatClick: Float32Array;
  private readonly downbeatClick: Float32Array;
  private click: Float32Array;
  private played = 0;
  /** With its fraction, so that the tempo is exact. */
  private samplesToBeat = 0;
  private beat = 0;

  constructor(sampleRate: number, tempo: Tempo) {
    const clickOf = ({ hertz, amplitude }: typeof BEAT): Float32Array =>
      Float32Array.from({ length: CLICK_SECONDS * sampleRate }, (_, i) => {
        const seconds = i / sampleRate;
        return amplitude * Math.exp(-seconds / DECAY_SECONDS) * Math.sin(2 * Math.PI * hertz * seconds);
      });
    this.sampleRate = sampleRate;
    this.tempo = tempo;
    this.click = this.beatClick = clickOf(BEAT);
    this.downbeatClick = clickOf(DOWNBEAT);
  }

  render(out: Float32Array, count: number): void {
    for (let i = 0; i < count; i++) {
      if (this.samplesToBeat <= 0) this.startBeat();
      this.samplesToBeat--;
      out[i] = this.played < this.click.length ? this.click[this.played++] : 0;
    }
  }

  /** Keeps the beat across samples that were never rendered. */
  skip(count: number): void {
    this.samplesToBeat -= count;
    while (this.samplesToBeat < 0) this.startBeat();
    this.played = this.click.length;
  }

  private startBeat(): void {
    const { bpm, beats } = this.tempo;
    if (this.beat >= beats) this.beat = 0;
    this.click = this.beat++ === 0 && beats > 1 ? this.downbeatClick : this.beatClick;
    this.played = 0;
    this.samplesToBeat += (60 * this.sampleRate) / bpm;
  }
}
