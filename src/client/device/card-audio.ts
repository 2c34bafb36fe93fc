import type { CardClock } from '../../../platform/sound/card-clock.js';
import type { SoundDevice } from '../../../platform/sound/device.js';
import { nodeCodecs } from '../../../streams/opus/room-codecs.js';
import { MediaEngine, type MediaEngineOptions } from '../../../transport/client/media-engine.js';
import type { CardSettings } from './messages.js';

/** A longer cycle is worked through in blocks of this length. */
const BLOCK_SIZE = 512;

export type Card = Pick<SoundDevice, 'capture' | 'play'>;

export interface CardNetwork extends Pick<MediaEngineOptions, 'sendDatagram' | 'sendReliably' | 'onStatus'> {
  /** Hands the engine the packets that have come. */
  readonly poll: () => void;
}

/** The work of a sound card's cycle. */
export class CardAudio {
  readonly engine: MediaEngine;
  readonly sampleRate: number;
  private readonly settings: CardSettings;
  private readonly poll: () => void;
  private readonly input: Float32Array;
  private readonly output: Float32Array;

  constructor(settings: CardSettings, sampleRate: number, { poll, ...ways }: CardNetwork) {
    const { channels } = settings.request;
    const { buffer } = settings;
    this.engine = new MediaEngine({ sampleRate, channels, blockSize: BLOCK_SIZE, codecs: nodeCodecs, buffer, ...ways });
    this.sampleRate = sampleRate;
    this.settings = settings;
    this.poll = poll;
    this.input = new Float32Array(BLOCK_SIZE * channels);
    this.output = new Float32Array(BLOCK_SIZE * channels);
  }

  /** Sends first: our packet leaves sooner, and the others' have longer to arrive. */
  cycle(card: Card, count: number, clock: CardClock): void {
    const { engine, input, output } = this;
    const { captures, plays, channels } = this.settings.request;
    if (clock.lostMs > 0) engine.skip(clock.lostMs);
    for (let offset = 0; offset < count; offset += BLOCK_SIZE) {
      const length = Math.min(BLOCK_SIZE, count - offset);
      if (captures) {
        card.capture(input, offset, length);
        engine.write(input, length);
      }
      this.poll();
      if (!plays) continue;
      engine.read(output, length, clock.time + (1000 * offset) / this.sampleRate);
      if (this.settings.monitors) for (let i = 0; i < length * channels; i++) output[i] += input[i];
      card.play(output, offset, length);
    }
  }
}
