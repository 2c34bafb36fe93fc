import { DEFAULT_PRIORITY, type DeviceEvents, type DeviceRequest, type SoundDevice } from './device.js';
import { Callbacks, inBackground, type Pointer, SampleViews, unavailable } from './native.js';
import {
  type Card,
  chooseCard,
  findCards,
  initializePortAudio,
  readStruct,
  type StreamParameters,
} from './portaudio-library.js';
import { planRoutes, type Route } from './routes.js';

const DEFAULT_PERIOD = 128;
const PREFERRED_RATE = 48000;
const FLOAT_32 = 1;
const INVALID_SAMPLE_RATE = -9997;
/** The flags of a cycle that tell of an underflow or an overflow, on either side. */
const XRUN_FLAGS = 15;
const RESULT = { continue: 0, complete: 1 } as const;
const CALLBACK_PARAMETERS = ['uintptr_t', 'uintptr_t', 'unsigned long', 'uintptr_t', 'unsigned long', 'uintptr_t'];

/** One direction of a stream. */
interface Side {
  readonly card: Card;
  readonly routes: readonly Route[];
  readonly parameters: StreamParameters;
}

function planSide(cards: Card[], side: 'input' | 'output', request: DeviceRequest): Side {
  const card = chooseCard(cards, (side === 'output' ? request.outputDevice : undefined) ?? request.device, side);
  const routes = planRoutes(side, request.channels, card[`${side}s`], request[`${side}Channels`]);
  const channels = 1 + Math.max(...routes.map((route) => route.card));
  const { period, sampleRate = PREFERRED_RATE } = request;
  const latency = period === undefined ? card.latency[side] : (2 * period) / sampleRate;
  return { card, routes, parameters: { device: card.index, channels, format: FLOAT_32, latency, hostDetails: null } };
}

/** A device of ALSA, CoreAudio or WASAPI. */
export class PortAudioDevice implements SoundDevice {
  /** A sound server may hand over the cycles of a long buffer in one burst. */
  readonly catchUpMs = 100;
  readonly priority = DEFAULT_PRIORITY;
  readonly name: string;
  readonly period: number;
  readonly sampleRate: number;
  readonly latencyMs: number;
  private readonly portAudio = initializePortAudio();
  private readonly callbacks = new Callbacks();
  private readonly views = new SampleViews();
  private readonly channels: number;
  private readonly input: Side | undefined;
  private readonly output: Side | undefined;
  private readonly stream: Pointer;
  private captured: Float32Array = new Float32Array(0);
  private played: Float32Array = new Float32Array(0);
  private events: DeviceEvents | undefined;

  constructor(request: DeviceRequest) {
    const { portAudio } = this;
    this.channels = request.channels;
    this.period = request.period ?? DEFAULT_PERIOD;
    try {
      const cards = findCards(portAudio);
      if (request.captures) this.input = planSide(cards, 'input', request);
      if (request.plays) this.output = planSide(cards, 'output', request);
      const used = [this.input, this.output].flatMap((side) => side?.card ?? []);
      this.name = [...new Set(used.map((card) => card.name))].join(' and ');
      const { sampleRate } = request;
      const rates = sampleRate === undefined ? [PREFERRED_RATE, ...used.map((card) => card.sampleRate)] : [sampleRate];
      [this.stream, this.sampleRate] = this.open(rates);
    } catch (error) {
      this.release();
      throw error;
    }
    const latency = readStruct(portAudio.streamInfo(this.stream), { version: 'int', in: 'double', out: 'double' });
    this.latencyMs = 1000 * (latency.in + latency.out);
  }

  async start(events: DeviceEvents): Promise<void> {
    const { portAudio, stream } = this;
    this.events = events;
    portAudio.enableRealtime?.(stream, 1);
    const code = await inBackground(portAudio.start, stream);
    if (code < 0) throw unavailable(`${this.name} could not be started: ${portAudio.errorText(code)}`);
  }

  capture(samples: Float32Array, offset: number, count: number): void {
    const { input, captured, channels } = this;
    if (!input) return;
    const stride = input.parameters.channels;
    samples.fill(0, 0, count * channels);
    for (const { ours, card } of input.routes) {
      for (let i = 0; i < count; i++) samples[i * channels + ours] += captured[(offset + i) * stride + card];
    }
  }

  play(samples: Float32Array, offset: number, count: number): void {
    const { output, played, channels } = this;
    if (!output) return;
    const stride = output.parameters.channels;
    for (const { ours, card } of output.routes) {
      for (let i = 0; i < count; i++) played[(offset + i) * stride + card] += samples[i * channels + ours];
    }
  }

  async close(): Promise<void> {
    this.events = undefined;
    // Closing alone would cancel PortAudio's thread, perhaps in the middle of a callback.
    await inBackground(this.portAudio.stop, this.stream);
    await inBackground(this.portAudio.close, this.stream);
    this.release();
  }

  /** At the first of these rates that the device takes. */
  private open(rates: number[]): [stream: Pointer, sampleRate: number] {
    const { portAudio, period } = this;
    const callback = this.callbacks.add('int', CALLBACK_PARAMETERS, this.onCycle);
    const [input, output] = [this.input?.parameters ?? null, this.output?.parameters ?? null];
    const stream = new BigUint64Array(1);
    let code = INVALID_SAMPLE_RATE;
    for (let i = 0; i < rates.length && code === INVALID_SAMPLE_RATE; i++) {
      code = portAudio.open(stream, input, output, rates[i], period, 0, callback, null);
      if (code === 0) return [stream[0], rates[i]];
    }
    throw unavailable(`${this.name} could not be opened: ${portAudio.errorText(code)}`);
  }

  private release(): void {
    this.portAudio.terminate();
    this.callbacks.release();
  }

  private readonly onCycle = (from: number, to: number, count: number, _times: number, flags: number): number => {
    const { input, output, events, views } = this;
    if (input) this.captured = views.at(from, count * input.parameters.channels);
    if (output) this.played = views.at(to, count * output.parameters.channels).fill(0);
    if (!events) return RESULT.complete;
    if (flags & XRUN_FLAGS) events.overrun();
    events.cycle(count);
    return RESULT.continue;
  };
}
