// V8 interprets code until it has run for a while, and is then far too slow for a card's period. So the thread first
// talks to itself for some seconds of simulated time.
import { CardClock } from '../../../platform/sound/card-clock.js';
import type { SoundDevice } from '../../../platform/sound/device.js';
import { nodeCodecs } from '../../../streams/opus/room-codecs.js';
import { resolveStreamFormat, type StreamFormat } from '../../../transport/codecs/stream-format.js';
import { codecOf } from '../../../transport/codecs/index.js';
import { PROTOCOL_VERSION, type Welcome } from '../../../transport/protocol/messages.js';
import { type Card, CardAudio } from './card-audio.js';
import type { CardSettings } from './messages.js';
import { formatForCard } from './wire-format.js';

const CYCLES = 2000;
const LONGEST_MS = 1500;
/** Every so many packets one is lost, so that concealment is compiled too. */
const LOSS_PERIOD = 23;

const ignore = (): void => undefined;

function likelyFormat({ format, request: { channels } }: CardSettings, device: SoundDevice): StreamFormat {
  try {
    return resolveStreamFormat({ ...formatForCard(device, format.codec), ...format, channels });
  } catch {
    // The server will say what is wrong with it.
    return resolveStreamFormat({ channels });
  }
}

const welcomeWith = (format: StreamFormat): Welcome => ({
  type: 'welcome',
  id: 1,
  protocol: PROTOCOL_VERSION,
  room: 'warm-up',
  mode: 'mix',
  format,
  talk: true,
  ssrc: 1,
  payloadType: codecOf(format).payloadType,
  redundancyPayloadType: 0,
  redundancy: 0,
  mixAheadMs: 0,
  participants: [],
  adapt: true,
});

export function warmUp(settings: CardSettings, device: SoundDevice): void {
  const { sampleRate, period } = device;
  const { channels } = settings.request;
  const clock = new CardClock();
  let [packets, phase] = [0, 0];
  const echo = (packet: Uint8Array, length: number): void => {
    if (++packets % LOSS_PERIOD !== 0) audio.engine.receive(packet, length, clock.time + Math.random());
  };
  const bothWays = { ...settings, request: { ...settings.request, captures: true, plays: true } };
  const network = { sendDatagram: echo, sendReliably: echo, onStatus: ignore, poll: ignore };
  const audio = new CardAudio(bothWays, sampleRate, network);
  const card: Card = {
    capture(samples, _offset, count) {
      const amplitude = 0.3 / (1 + (packets % 50));
      for (let i = 0; i < count * channels; i++) samples[i] = amplitude * (Math.sin((phase += 0.05)) + Math.random());
    },
    play: ignore,
  };
  audio.engine.obey(welcomeWith(likelyFormat(settings, device)), 0);
  const periodMs = (1000 * period) / sampleRate;
  for (let cycle = 0, end = performance.now() + LONGEST_MS; cycle < CYCLES && performance.now() < end; cycle++) {
    clock.beginCycle(cycle * periodMs, periodMs, 0);
    audio.cycle(card, period, clock);
    audio.engine.tick(clock.time);
  }
  audio.engine.close();
  // Loading libopus would otherwise hold up a cycle, when a relayed talker first needs it.
  nodeCodecs.decoder(resolveStreamFormat({ codec: 'opus' })).close?.();
}
