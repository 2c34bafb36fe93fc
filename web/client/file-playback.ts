import { RoomError } from '../../transport/protocol/errors.js';
import { checkGain, glide } from './gain.js';

/** A file that plays into the room. It is decoded as it plays, so it may have any length. */
export class FilePlayback {
  /** Pause, seek and loop with this, and follow its events. */
  readonly element = new Audio();
  private readonly source: AudioNode;
  private readonly level: GainNode;

  /** @internal */
  constructor(context: AudioContext, file: Blob, gain: number, destination: AudioNode) {
    this.level = new GainNode(context, { gain: checkGain("a file's gain", gain, 1) });
    this.element.src = URL.createObjectURL(file);
    this.source = context.createMediaElementSource(this.element);
    this.source.connect(this.level).connect(destination);
  }

  /** From 0 to 1, for everybody. */
  setGain(gain: number): void {
    glide(this.level, checkGain("a file's gain", gain, 1));
  }

  /** Ends it for good, and lets go of the file. */
  close(): void {
    const { element } = this;
    element.pause();
    URL.revokeObjectURL(element.src);
    element.removeAttribute('src');
    element.load();
    this.source.disconnect();
    this.level.disconnect();
  }

  /** @internal */
  async start(): Promise<void> {
    try {
      await this.element.play();
    } catch (error) {
      const { name, message } = error as Error;
      // It was paused or closed before it had begun.
      if (name === 'AbortError') return;
      this.close();
      if (name !== 'NotSupportedError') throw new RoomError('SPEAKER_FAILED', `the file cannot be played (${message})`);
      throw new RoomError('UNSUPPORTED_FORMAT', 'this browser cannot play that file; WAV, FLAC and MP3 work in all');
    }
  }
}
