// The audio thread's side of a room: the codec, the jitter buffers and, in a relay room, the mixer.
import { MixBus, MixSource } from '../../dsp/mixer.js';
import { Receiver } from '../../transport/client/receiver.js';
import { Sender } from '../../transport/client/sender.js';
import { deinterleave, interleave } from './interleave.js';
import { type AudioCommand, type AudioStatus, type NetworkDelivery, ROOM_PROCESSOR } from './messages.js';

const STATUS_MS = 100;

class RoomProcessor extends AudioWorkletProcessor {
  private readonly channels: number;
  private readonly receiver: Receiver;
  private readonly heard: Float32Array;
  /** A bus of one source, for its click-free mute and its meter. */
  private readonly inputBus: MixBus;
  private readonly input: MixSource;
  private network: MessagePort | undefined;
  private sender: Sender | undefined;
  private outgoing = new Uint8Array(0);
  /** When the next quantum plays. A worklet has no finer clock, so this is also when packets count as arriving. */
  private now = 0;
  private statusDue = 0;
  private open = true;

  constructor({ processorOptions }: { processorOptions: { channels: number; blockSize: number } }) {
    super();
    const { channels, blockSize } = processorOptions;
    this.channels = channels;
    this.receiver = new Receiver({ sampleRate, channels, blockSize });
    this.heard = new Float32Array(blockSize * channels);
    this.inputBus = new MixBus(sampleRate, blockSize);
    this.input = new MixSource(channels, blockSize);
    this.port.onmessage = ({ data, ports }: MessageEvent<AudioCommand>) => this.obey(data, ports);
  }

  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    if (!this.open) return false;
    const { input, inputBus, heard } = this;
    const count = outputs[0][0].length;

    interleave(inputs[0], count, this.channels, input.samples);
    inputBus.begin(count);
    inputBus.add(input);
    if (!inputBus.carries(input)) input.samples.fill(0);
    this.sender?.write(input.samples, count);

    this.receiver.read(heard, count, this.now);
    deinterleave(heard, count, outputs[0]);
    this.now += (1000 * count) / sampleRate;
    if (this.now >= this.statusDue) this.report();
    return true;
  }

  private obey(command: AudioCommand, ports: readonly MessagePort[]): void {
    switch (command.type) {
      case 'network':
        this.network = ports[0];
        this.network.onmessage = ({ data }: MessageEvent<NetworkDelivery>) => this.take(data);
        break;
      // The server mutes too, but after a reconnection our audio would reach it before the word does.
      case 'mute':
        this.input.muted = command.muted;
        break;
      case 'fader':
        this.receiver.setFader(command.id, command.setting);
        break;
      case 'close':
        this.open = false;
        this.network?.close();
        this.port.close();
    }
  }

  private take(delivery: NetworkDelivery): void {
    if (delivery instanceof ArrayBuffer) return this.receiver.push(new Uint8Array(delivery), this.now);
    if (delivery.type === 'closed') return void (this.sender = undefined);
    this.receiver.handle(delivery);
    if (delivery.type === 'welcome' && delivery.talk) {
      this.sender = new Sender(delivery, sampleRate, (packet, length) => this.send(packet, length));
    }
  }

  /** Posting copies a whole buffer, so the packet goes into one of its own size, which seldom changes. */
  private send(packet: Uint8Array, length: number): void {
    if (this.outgoing.length !== length) this.outgoing = new Uint8Array(length);
    for (let i = 0; i < length; i++) this.outgoing[i] = packet[i];
    this.network?.postMessage(this.outgoing.buffer);
  }

  private report(): void {
    const { input, receiver } = this;
    this.statusDue += STATUS_MS;
    const status: AudioStatus = {
      inputDb: input.takeLevel(),
      levels: receiver.takeLevels(),
      streams: receiver.reports(),
    };
    this.port.postMessage(status);
  }
}

try {
  registerProcessor(ROOM_PROCESSOR, RoomProcessor);
} catch (error) {
  // A context that has been in a room before knows the name already.
  if ((error as Error).name !== 'NotSupportedError') throw error;
}
