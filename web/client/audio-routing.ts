// The nodes around a room's own:
//
//   microphone ----------------> room's node --> volume --> output
//   files --+--> gain trim ----------^             ^
//           +--> monitor --------------------------+
import { checkGain, glide } from './gain.js';

export class AudioRouting {
  /** What is connected to it is sent whatever the input gain, and is heard here too. */
  readonly files: GainNode;
  private readonly trim: GainNode;
  private readonly monitor: GainNode;
  private readonly volume: GainNode;

  constructor(node: AudioNode, output: AudioNode | false | undefined) {
    const { context } = node;
    this.files = new GainNode(context);
    this.trim = new GainNode(context);
    this.monitor = new GainNode(context);
    this.volume = new GainNode(context);
    this.files.connect(this.trim).connect(node);
    this.files.connect(this.monitor).connect(this.volume);
    node.connect(this.volume);
    // Some browsers run only the nodes that lead to the destination.
    if (output === false) this.volume.connect(new GainNode(context, { gain: 0 })).connect(context.destination);
    else this.volume.connect(output ?? context.destination);
  }

  setVolume(gain: number): void {
    glide(this.volume, checkGain('the volume', gain, 1));
  }

  /** The input gain is there to suit a microphone, so it is undone for files. */
  followInputGain(gain: number): void {
    glide(this.trim, gain > 0 ? 1 / gain : 0);
  }

  /** To be off while files come back from the server, or they would be heard twice. */
  setMonitor(on: boolean): void {
    glide(this.monitor, Number(on));
  }

  close(): void {
    for (const node of [this.files, this.trim, this.monitor, this.volume]) node.disconnect();
  }
}
