// A JACK client, which is also a client of PipeWire under `pw-jack`.
//
// It uses the process callback. `jack_cycle_wait` would save two wake-ups, but it never returns once the server has
// died, and a thread that is stuck there keeps Node from ending.
import {
  DEFAULT_PRIORITY,
  type DeviceEvents,
  type DeviceInfo,
  type DeviceRequest,
  type SoundDevice,
} from './device.js';
import {
  Callbacks,
  inBackground,
  koffi,
  type LibrarySpec,
  loadLibrary,
  type Pointer,
  SampleViews,
  silentHandler,
  unavailable,
} from './native.js';
import { planRoutes } from './routes.js';

const LIBRARY: LibrarySpec = {
  name: 'JACK',
  files: {
    linux: ['libjack.so.0'],
    darwin: ['libjack.0.dylib', '/usr/local/lib/libjack.0.dylib', '/opt/homebrew/lib/libjack.0.dylib'],
    win32: ['libjack64.dll'],
  },
  cure: {
    linux: 'install the package jackd2, or pipewire-jack and run this under pw-jack',
    darwin: 'run: brew install jack',
    win32: 'get it from jackaudio.org',
  },
};
const CLIENT_NAME = 'celt-stream';
const AUDIO_TYPE = '32 bit float mono audio';
const NO_START_SERVER = 1;
const PORT = { input: 1, output: 2, physical: 4, terminal: 16 } as const;
const LATENCY = { capture: 0, playback: 1 } as const;

interface Jack {
  open(name: string, options: number, status: null): Pointer | null;
  close: (client: Pointer) => number;
  activate: (client: Pointer) => number;
  connect: (client: Pointer, from: string, to: string) => number;
  sampleRate(client: Pointer): number;
  period(client: Pointer): number;
  priority(client: Pointer): number;
  onProcess(client: Pointer, callback: Pointer, argument: null): number;
  onXrun(client: Pointer, callback: Pointer, argument: null): number;
  onShutdown(client: Pointer, callback: Pointer, argument: null): void;
  register(client: Pointer, name: string, type: string, flags: number, size: 0): Pointer | null;
  portName(port: Pointer): string;
  buffer(port: Pointer, count: number): number;
  latency(port: Pointer, mode: number, range: Uint32Array): void;
  ports(client: Pointer, name: null, type: string, flags: number): Pointer | null;
  free(memory: Pointer): void;
}

let bound: Jack | undefined;

function bind(): Jack {
  const library = loadLibrary(LIBRARY);
  for (const kind of ['error', 'info']) library.func(`void jack_set_${kind}_function(void *)`)(silentHandler());
  return {
    open: library.func('void *jack_client_open(const char *, int, void *, ...)'),
    close: library.func('int jack_client_close(void *)'),
    activate: library.func('int jack_activate(void *)'),
    connect: library.func('int jack_connect(void *, const char *, const char *)'),
    sampleRate: library.func('uint32_t jack_get_sample_rate(void *)'),
    period: library.func('uint32_t jack_get_buffer_size(void *)'),
    priority: library.func('int jack_client_real_time_priority(void *)'),
    onProcess: library.func('int jack_set_process_callback(void *, void *, void *)'),
    onXrun: library.func('int jack_set_xrun_callback(void *, void *, void *)'),
    onShutdown: library.func('void jack_on_shutdown(void *, void *, void *)'),
    register: library.func(
      'void *jack_port_register(void *, const char *, const char *, unsigned long, unsigned long)',
    ),
    portName: library.func('const char *jack_port_name(void *)'),
    buffer: library.func('uintptr_t jack_port_get_buffer(void *, uint32_t)'),
    latency: library.func('void jack_port_get_latency_range(void *, int, void *)'),
    ports: library.func('void *jack_get_ports(void *, const char *, const char *, unsigned long)'),
    free: library.func('void jack_free(void *)'),
  };
}

export class JackDevice implements SoundDevice {
  readonly name = 'jack';
  readonly catchUpMs = 0;
  readonly sampleRate: number;
  readonly priority: number;
  period: number;
  private readonly jack = (bound ??= bind());
  private readonly request: DeviceRequest;
  private readonly client: Pointer;
  private readonly callbacks = new Callbacks();
  private readonly views = new SampleViews();
  private inputs: Pointer[] = [];
  private outputs: Pointer[] = [];

  constructor(request: DeviceRequest) {
    const { jack } = this;
    const client = jack.open(CLIENT_NAME, NO_START_SERVER, null);
    if (!client) throw unavailable('no JACK server is running; start one, or with PipeWire run this under pw-jack');
    this.request = request;
    this.client = client;
    this.sampleRate = jack.sampleRate(client);
    this.period = jack.period(client);
    this.priority = Math.max(DEFAULT_PRIORITY, jack.priority(client));
  }

  get latencyMs(): number {
    const longest = (port: Pointer | undefined, mode: number): number => {
      const range = new Uint32Array(2);
      if (port) this.jack.latency(port, mode, range);
      return range[1];
    };
    const samples = longest(this.inputs[0], LATENCY.capture) + longest(this.outputs[0], LATENCY.playback);
    return (1000 * samples) / this.sampleRate;
  }

  describe(): DeviceInfo {
    const [inputs, outputs] = [PORT.output, PORT.input].map((way) => this.systemPorts(way).length);
    return { name: this.name, system: 'JACK', inputs, outputs, sampleRate: this.sampleRate };
  }

  async start(events: DeviceEvents): Promise<void> {
    const { jack, client, callbacks, request } = this;
    const onProcess = (count: number): number => {
      events.cycle((this.period = count));
      return 0;
    };
    const onXrun = (): number => {
      events.overrun();
      return 0;
    };
    const onShutdown = (): void => events.lost('the JACK server has stopped');
    jack.onProcess(client, callbacks.add('int', ['uint32_t', 'uintptr_t'], onProcess), null);
    jack.onXrun(client, callbacks.add('int', ['uintptr_t'], onXrun), null);
    jack.onShutdown(client, callbacks.add('void', ['uintptr_t'], onShutdown), null);
    if (request.captures) this.inputs = this.register('in', PORT.input);
    if (request.plays) this.outputs = this.register('out', PORT.output);
    const connections = request.connect ? this.planConnections() : [];
    if ((await inBackground(jack.activate, client)) !== 0) throw unavailable('JACK would not start the client');
    // One that fails has most often been made already, by a session manager.
    for (const [from, to] of connections) await inBackground(jack.connect, client, from, to);
  }

  capture(samples: Float32Array, offset: number, count: number): void {
    const { inputs } = this;
    for (let channel = 0; channel < inputs.length; channel++) {
      const buffer = this.bufferOf(inputs[channel]);
      for (let i = 0; i < count; i++) samples[i * inputs.length + channel] = buffer[offset + i];
    }
  }

  play(samples: Float32Array, offset: number, count: number): void {
    const { outputs } = this;
    for (let channel = 0; channel < outputs.length; channel++) {
      const buffer = this.bufferOf(outputs[channel]);
      for (let i = 0; i < count; i++) buffer[offset + i] = samples[i * outputs.length + channel];
    }
  }

  async close(): Promise<void> {
    // A last cycle may still come, and must not touch ports that are being freed.
    this.inputs = [];
    this.outputs = [];
    await inBackground(this.jack.close, this.client);
    this.callbacks.release();
  }

  private bufferOf(port: Pointer): Float32Array {
    return this.views.at(this.jack.buffer(port, this.period), this.period);
  }

  /** The ports are terminal: what comes in does not go out again. */
  private register(prefix: string, way: number): Pointer[] {
    return Array.from({ length: this.request.channels }, (_, channel) => {
      const port = this.jack.register(this.client, `${prefix}_${channel + 1}`, AUDIO_TYPE, way | PORT.terminal, 0);
      if (!port) throw unavailable('JACK has no room for more ports');
      return port;
    });
  }

  private planConnections(): [from: string, to: string][] {
    const { channels, inputChannels, outputChannels } = this.request;
    const plan = (
      side: 'input' | 'output',
      ports: Pointer[],
      theirs: string[],
      chosen?: readonly number[],
    ): [string, string][] =>
      (ports.length > 0 ? planRoutes(side, channels, theirs.length, chosen) : []).map(
        ({ ours, card }): [string, string] => {
          const own = this.jack.portName(ports[ours]);
          return side === 'input' ? [theirs[card], own] : [own, theirs[card]];
        },
      );
    return [
      ...plan('input', this.inputs, this.systemPorts(PORT.output), inputChannels),
      ...plan('output', this.outputs, this.systemPorts(PORT.input), outputChannels),
    ];
  }

  private systemPorts(way: number): string[] {
    const { decode, sizeof } = koffi();
    const list = this.jack.ports(this.client, null, AUDIO_TYPE, way | PORT.physical);
    const names: string[] = [];
    if (!list) return names;
    for (;;) {
      const name = decode(list, names.length * sizeof('void *'), 'const char *') as string | null;
      if (name === null) break;
      names.push(name);
    }
    this.jack.free(list);
    return names;
  }
}
