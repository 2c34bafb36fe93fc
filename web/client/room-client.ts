import { RoomError } from '../../transport/protocol/errors.js';
import type { ParticipantInfo, ParticipantStats, ServerMessage, Welcome } from '../../transport/protocol/messages.js';
import { type FaderSetting, QUIETEST_LEVEL } from '../../dsp/mixer.js';
import type { StreamReport } from '../../transport/client/receiver.js';
import { type Delay, Session } from '../../transport/client/session.js';
import type { AudioStatus, Level } from '../worklet/messages.js';
import { chooseSpeaker, constraintsOf, Microphone, outputLatencyMs } from './devices.js';
import { Emitter } from './emitter.js';
import type { NetworkReport } from './network-messages.js';
import { atNode, channelsOf, type JoinOptions, type MicrophoneChoice } from './options.js';
import { type Scripts, Threads } from './threads.js';

export interface RoomEvents {
  joined: [participant: ParticipantInfo];
  left: [participant: ParticipantInfo];
  muted: [participant: ParticipantInfo];
  /** Peaks in dB below full scale, ten times a second, ours included. Whoever is missing is silent. */
  levels: [levels: readonly Level[]];
  /** Once a second. `delay()` and `reception` are then worth another look. */
  stats: [participants: readonly ParticipantStats[]];
  warning: [warning: RoomError];
  reconnecting: [cause: RoomError];
  /** The id is a new one. */
  reconnected: [welcome: Welcome];
  /** The stay has ended for a reason that waiting cannot cure. */
  error: [error: RoomError];
}

/** Milliseconds from mouth to ear. */
export interface DeviceDelay extends Delay {
  /** Our input and output, as the browser reports them. Our input stands in for the talker's. */
  readonly deviceMs: number;
}

/** A place in a room. A lost connection is made again. */
export class RoomClient extends Emitter<RoomEvents> {
  /** The latest welcome: our id, the room's mode, and the format on the wire. */
  welcome!: Welcome;
  readonly context: AudioContext;
  /** What is connected to it is sent to the room, and its output is what we hear. */
  readonly node: AudioNode;
  /** How audio reaches us: each talker's in a relay room, and the mix, with id 0, in a mixed one. */
  reception: readonly StreamReport[] = [];
  /** Packets that a congested connection could not take. */
  dropped = { sending: 0 };
  private readonly url: URL;
  private readonly options: JoinOptions;
  private readonly threads: Threads;
  private readonly session = new Session((message) => this.threads.tellNetwork({ type: 'send', message }));
  private input: Microphone | undefined;
  private inputChanges = 0;
  private serverLevels: readonly Level[] = [];
  private onFirstJoin: ((error?: RoomError) => void) | undefined;
  private retry = 0;
  private gone = false;

  /** @internal */
  constructor(url: URL, options: JoinOptions, context: AudioContext, scripts: Scripts) {
    super();
    this.url = url;
    this.options = options;
    this.context = context;
    this.threads = new Threads(context, scripts, channelsOf(url), {
      network: (report) => this.takeReport(report),
      audio: (status) => this.takeStatus(status),
      failed: (error) => this.fail(error),
    });
    this.node = this.threads.node;
    // Some browsers run only the nodes that lead to the destination.
    if (options.output === false) this.node.connect(new GainNode(context, { gain: 0 })).connect(context.destination);
    else this.node.connect(options.output ?? context.destination);
  }

  get id(): number {
    return this.welcome.id;
  }

  get connected(): boolean {
    return !this.gone && this.session.welcome !== undefined;
  }

  /** Everybody in the room, ourselves included. */
  get participants(): ParticipantInfo[] {
    return [...this.session.participants.values()];
  }

  /** The open microphone, if there is one. */
  get microphone(): MediaStreamTrack | undefined {
    return this.input?.track;
  }

  /** The delay from one participant, or the mean over all who are heard. Undefined until there are figures. */
  delay(from?: number): DeviceDelay | undefined {
    const delay = this.session.delay(this.reception, from);
    const deviceMs = (this.input?.latencyMs ?? 0) + outputLatencyMs(this.context);
    return delay && { ...delay, deviceMs, totalMs: delay.totalMs + deviceMs };
  }

  /** Mutes or unmutes us, or with the admin right somebody else. */
  mute(muted = true, id = this.id): void {
    if (id !== this.id) return this.threads.tellNetwork({ type: 'send', message: { type: 'mute', muted, id } });
    this.threads.tellAudio({ type: 'mute', muted });
    this.session.setMuted(muted);
  }

  /** Sets how we hear a participant. Our own fader starts at 0; raise it to hear ourselves. */
  setFader(id: number, setting: Partial<FaderSetting>): void {
    this.threads.tellAudio({ type: 'fader', id, setting: this.session.setFader(id, setting) });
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
    clearTimeout(this.retry);
    this.threads.close();
    await this.setMicrophone(false);
    if (!this.options.context && this.context.state !== 'closed') await this.context.close();
  }

  /** @internal Opens the microphone before the connection, so that the others never see somebody who is then refused. */
  async enter(): Promise<void> {
    const joined = new Promise<RoomError | undefined>((resolve) => (this.onFirstJoin = resolve));
    await this.setMicrophone(this.url.searchParams.get('talk') !== 'false' && (this.options.microphone ?? true));
    this.connect(this.url);
    const error = await joined;
    if (error) throw error;
    if (!this.welcome.talk) await this.setMicrophone(false);
  }

  private connect(url: URL): void {
    this.threads.tellNetwork({ type: 'connect', url: url.href });
  }

  private takeReport(report: NetworkReport): void {
    if (report.type === 'closed') return this.lost(RoomError.from(report.cause));
    this.dropped = { sending: report.droppedPackets };
    this.handle(report.message);
  }

  private handle(message: ServerMessage): void {
    const { session } = this;
    const before = 'id' in message ? session.participants.get(message.id) : undefined;
    session.handle(message);
    switch (message.type) {
      case 'welcome':
        return this.start(message);
      case 'joined':
        return this.emit('joined', message.participant);
      case 'left':
        return before && this.emit('left', before);
      case 'muted':
        return before && this.emit('muted', { ...before, muted: message.muted });
      case 'levels':
        this.serverLevels = message.levels;
        return;
      case 'stats':
        session.report(this.reception);
        return this.emit('stats', message.participants);
      case 'warning':
        return this.emit('warning', RoomError.from(message));
      default:
    }
  }

  private start(welcome: Welcome): void {
    const { onFirstJoin } = this;
    this.welcome = welcome;
    this.onFirstJoin = undefined;
    for (const [id, setting] of this.session.faders) this.threads.tellAudio({ type: 'fader', id, setting });
    if (onFirstJoin) onFirstJoin();
    else this.emit('reconnected', welcome);
  }

  private takeStatus({ inputDb, levels, streams }: AudioStatus): void {
    this.reception = streams;
    if (this.onFirstJoin) return;
    const others = (this.welcome.mode === 'relay' ? levels : this.serverLevels).filter(({ id }) => id !== this.id);
    this.emit('levels', inputDb < QUIETEST_LEVEL ? others : [...others, { id: this.id, db: inputDb }]);
  }

  private lost(cause: RoomError): void {
    const wasConnected = this.connected;
    const { cause: reason, retryInMs, redirect } = this.session.disconnected(cause, Math.random());
    this.serverLevels = [];
    if (retryInMs === undefined) return this.fail(reason);
    this.retry = setTimeout(() => this.connect(redirect ? atNode(this.url, redirect) : this.url), retryInMs);
    if (wasConnected) this.emit('reconnecting', reason);
  }

  private fail(error: RoomError): void {
    void this.leave();
    if (this.onFirstJoin) this.onFirstJoin(error);
    else this.emit('error', error);
  }
}
