import { type CommonRoomEvents, withRoomControls } from '../../transport/client/controls.js';
import { ClientCore } from '../../transport/client/core.js';
import type { Delay } from '../../transport/client/delay.js';
import type { JoinPlan } from '../../transport/client/join-options.js';
import type { StreamReport } from '../../transport/client/receiver.js';
import type { Emit } from '../../transport/client/room-view.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { chooseSpeaker, constraintsOf, Microphone, outputLatencyMs } from './devices.js';
import { Emitter } from './emitter.js';
import type { NetworkReport } from './network-messages.js';
import { channelsOf, type JoinOptions, type MicrophoneChoice } from './options.js';
import { type Scripts, Threads } from './threads.js';

/** `levels` includes our own input. */
export interface RoomEvents extends CommonRoomEvents {
  /** The stay has ended for a reason that waiting cannot cure. */
  error: [error: RoomError];
}

/** Milliseconds from mouth to ear. */
export interface DeviceDelay extends Delay {
  /** Our input and output, as the browser reports them. Our input stands in for the talker's. */
  readonly deviceMs: number;
}

/** A place in a room. A lost connection is made again. */
export class RoomClient extends withRoomControls(Emitter<RoomEvents>) {
  readonly context: AudioContext;
  /** What is connected to it is sent to the room, and its output is what we hear. */
  readonly node: AudioNode;
  /** Packets that a congested connection could not take. */
  dropped = { sending: 0 };
  private readonly core: ClientCore;
  private readonly url: URL;
  private readonly options: JoinOptions;
  private readonly threads: Threads;
  private input: Microphone | undefined;
  private inputChanges = 0;
  private onFirstJoin: ((error?: RoomError) => void) | undefined;
  private gone = false;

  /** @internal */
  constructor({ url, buffer }: JoinPlan, options: JoinOptions, context: AudioContext, scripts: Scripts) {
    super();
    this.url = url;
    this.options = options;
    this.context = context;
    this.threads = new Threads(
      context,
      scripts,
      { channels: channelsOf(url), buffer },
      {
        network: (report) => this.takeReport(report),
        audio: (status) => this.core.takeStatus(status),
        failed: (error) => this.fail(error),
      },
    );
    this.core = new ClientCore(url, {
      connect: ({ href }) => this.threads.tellNetwork({ type: 'connect', url: href }),
      send: (message) => this.threads.tellNetwork({ type: 'send', message }),
      tellMedia: (command) => this.threads.tellAudio(command),
      emit: this.emit.bind(this) as Emit,
      setTimer(task, milliseconds) {
        const timer = setTimeout(task, milliseconds);
        return () => clearTimeout(timer);
      },
      joined: () => {
        this.onFirstJoin?.();
        this.onFirstJoin = undefined;
      },
      failed: (error) => this.fail(error),
      metersInput: true,
    });
    this.node = this.threads.node;
    // Some browsers run only the nodes that lead to the destination.
    if (options.output === false) this.node.connect(new GainNode(context, { gain: 0 })).connect(context.destination);
    else this.node.connect(options.output ?? context.destination);
  }

  /** How the audio travels now. */
  get transport(): 'webrtc' | 'websocket' {
    return this.core.usesDatagrams ? 'webrtc' : 'websocket';
  }

  /** How audio reaches us: each talker's in a relay room, and the mix, with id 0, in a mixed one. */
  get reception(): readonly StreamReport[] {
    return this.core.reception;
  }

  /** The open microphone, if there is one. */
  get microphone(): MediaStreamTrack | undefined {
    return this.input?.track;
  }

  /** The delay from one participant, or the mean over all who are heard. Undefined until there are figures. */
  delay(from?: number): DeviceDelay | undefined {
    const delay = this.core.delay(this.reception, from);
    const deviceMs = (this.input?.latencyMs ?? 0) + outputLatencyMs(this.context);
    return delay && { ...delay, deviceMs, totalMs: delay.totalMs + deviceMs };
  }

  /** Changes the microphone, or closes it. The old one is closed first, since phones allow only one. */
  async setMicrophone(choice: MicrophoneChoice): Promise<void> {
    const change = ++this.inputChanges;
    this.input?.close();
    this.input = undefined;
    if (choice === false || this.gone) return;
    const input = await Microphone.open(this.context, constraintsOf(choice, this.options.preset ?? 'speech'));
    if (change !== this.inputChanges) {
      input.close();
      return;
    }
    this.input = input;
    input.node.connect(this.node);
    input.track.onended = () => {
      void this.setMicrophone(false);
      this.emit(
        'warning',
        new RoomError('MICROPHONE_LOST', 'the microphone was unplugged or blocked; choose one again'),
      );
    };
  }

  /** Plays on the output with this id; '' is the system's. */
  setSpeaker(deviceId: string): Promise<void> {
    return chooseSpeaker(this.context, deviceId);
  }

  /** Leaves, and closes the microphone and a context that is not the caller's. */
  async leave(): Promise<void> {
    if (this.gone) return;
    this.gone = true;
    this.core.stop();
    this.threads.close();
    await this.setMicrophone(false);
    if (!this.options.context && this.context.state !== 'closed') await this.context.close();
  }

  /** @internal Opens the microphone before the connection, so that the others never see somebody who is then refused. */
  async enter(): Promise<void> {
    const joined = new Promise<RoomError | undefined>((resolve) => (this.onFirstJoin = resolve));
    await this.setMicrophone(this.url.searchParams.get('talk') !== 'false' && (this.options.microphone ?? true));
    this.core.start();
    const error = await joined;
    if (error) throw error;
    if (!this.welcome.talk) await this.setMicrophone(false);
  }

  private takeReport(report: NetworkReport): void {
    if (report.type === 'closed') return this.core.closed(RoomError.from(report.cause));
    this.dropped = { sending: report.droppedPackets };
    this.core.received(report.message);
  }

  private fail(error: RoomError): void {
    void this.leave();
    if (this.onFirstJoin) this.onFirstJoin(error);
    else this.emit('error', error);
  }
}
