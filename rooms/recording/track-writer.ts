// One track of a take: its file, and the entries in the timing file that tie it to the room's clock.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { TrackEntry } from '../../streams/take/manifest.js';
import { numberedName } from '../../streams/take/names.js';
import type { TimingEntry } from '../../streams/take/timing.js';
import type { Container } from './containers.js';
import { OutputFile, type Quota } from './disk.js';

const ANCHOR_SECONDS = 1;
/** A frame that is this much later than the last begins a new anchor, so that a reader can tell where the delay rose. */
const STEP_MS = 200;
/** A track may run ahead of the clock by this much, and this share. More would let one sender fill the disk at once. */
const MAX_LEAD = { ms: 30_000, share: 0.002 };

/** What a track needs from its take. Times are in milliseconds from the take's start. */
export interface TrackHost {
  readonly folder: string;
  readonly quota: Quota;
  note(track: number, entry: TimingEntry): void;
}

export interface TrackSetup {
  readonly id: number;
  readonly talker: number;
  readonly name: string;
  readonly container: Container;
}

export class TrackWriter {
  readonly container: Container;
  private readonly setup: TrackSetup;
  private readonly host: TrackHost;
  private readonly fileName: string;
  private readonly samplesPerMs: number;
  private file: OutputFile | undefined;
  private startMs = 0;
  /** Samples in all frames and gaps so far. */
  private position = 0;
  /** Where the current anchor's frames begin, and the least delayed of them. A delay is arrival less position. */
  private anchorFrom = 0;
  private anchorSample = 0;
  private anchorDelay = Infinity;
  private lastDelay = 0;

  constructor(setup: TrackSetup, host: TrackHost) {
    this.setup = setup;
    this.host = host;
    this.container = setup.container;
    this.fileName = numberedName(setup.id, setup.name, setup.container.extension);
    this.samplesPerMs = setup.container.sampleRate / 1000;
  }

  /** Undefined until its file has something in it. */
  get entry(): TrackEntry | undefined {
    const { id, talker, name } = this.setup;
    if (!this.file?.storedBytes) return undefined;
    return { file: this.fileName, name, startSeconds: this.startMs / 1000, id, talker };
  }

  /** Appends the first frame of a timeline, which began at about `startMs`. False if the track is too far ahead. */
  begin(startMs: number, frame: Uint8Array, samples: number, arrival: number): boolean {
    if (this.file) {
      const gap = Math.max(0, (startMs - this.startMs) * this.samplesPerMs - this.position);
      return this.restart(gap, frame, samples, arrival);
    }
    this.startMs = Math.max(0, Math.round(startMs));
    this.file = new OutputFile(join(this.host.folder, this.fileName), this.host.quota);
    return this.append(0, frame, samples, arrival);
  }

  /** Appends a frame that follows the last after a gap of so many samples. False if the track is too far ahead. */
  append(gap: number, frame: Uint8Array, samples: number, arrival: number): boolean {
    const { container, file } = this;
    if (gap % container.gapUnit !== 0) return this.restart(gap, frame, samples, arrival);
    if (!file || this.isTooFarAhead(gap, arrival)) return false;
    container.write(file, gap, frame);
    const start = this.position + gap;
    this.position = start + samples;
    const delay = arrival - this.startMs - this.position / this.samplesPerMs;
    if (start - this.anchorFrom >= ANCHOR_SECONDS * container.sampleRate || delay - this.lastDelay > STEP_MS) {
      this.noteAnchor();
    }
    if (this.anchorDelay === Infinity) this.anchorFrom = start;
    if (delay < this.anchorDelay) {
      this.anchorDelay = delay;
      this.anchorSample = this.position;
    }
    this.lastDelay = delay;
    return true;
  }

  flush(): void {
    if (!this.file) return;
    this.container.flush(this.file);
    this.file.flush();
  }

  /** Writes the anchor of the latest frames now, since no more may come. */
  noteAnchor(): void {
    const { anchorSample: sample, anchorDelay } = this;
    if (anchorDelay === Infinity) return;
    this.anchorDelay = Infinity;
    const seconds = Math.round(1000 * (anchorDelay + sample / this.samplesPerMs)) / 1e6;
    this.host.note(this.setup.id, { from: this.decodedAt(this.anchorFrom), sample, seconds });
  }

  close(): void {
    const { file } = this;
    if (!file) return;
    try {
      file.liftQuota();
      this.container.end(file);
    } finally {
      file.close();
      if (file.storedBytes === 0) rmSync(join(this.host.folder, this.fileName));
    }
  }

  /** Goes on after a gap that the file can only come near, so that what follows needs anchors of its own. */
  private restart(gap: number, frame: Uint8Array, samples: number, arrival: number): boolean {
    const { gapUnit } = this.container;
    const filler = gapUnit * Math.round(gap / gapUnit);
    if (this.isTooFarAhead(filler, arrival)) return false;
    this.noteAnchor();
    const [stop, restart] = [this.decodedAt(this.position), this.decodedAt(this.position + filler)];
    this.host.note(this.setup.id, { stop, restart });
    return this.append(filler, frame, samples, arrival);
  }

  private isTooFarAhead(gap: number, arrival: number): boolean {
    return (this.position + gap) / this.samplesPerMs > (arrival - this.startMs) * (1 + MAX_LEAD.share) + MAX_LEAD.ms;
  }

  /** The sample of the decoded file at which a frame's output begins. */
  private decodedAt(position: number): number {
    return Math.max(0, position - this.container.preSkip);
  }
}
