import type { MixBus } from '../../dsp/mixer.js';
import type { StreamFormat } from '../../transport/codecs/stream-format.js';
import { MIX_BLOCK } from '../blocks.js';
import { mixFormatOf } from '../service.js';
import { Feed, Subscription } from './feed.js';

/** With this many private feeds, they are encoded `fast`; and with this many talkers, their gaps are concealed so. */
export const FAST_FROM_FEEDS = 32;
/** So many who may talk share a lane before the next lane gets its turn. */
const LANE_RUN = 8;

interface SharedFeed {
  readonly key: string;
  readonly feed: Feed;
  /** Its subscribers, and those on private feeds who may come back to it. */
  users: number;
}

/** A participant that gets the mix, and the feed that it gets it from. */
export class Listener extends Subscription {
  /** @internal */
  shared: SharedFeed | undefined;
  own: Feed | undefined;

  get feed(): Feed | undefined {
    return this.own ?? this.shared?.feed;
  }
}

const keyOf = (format: StreamFormat, lane: number): string => JSON.stringify([format, lane]);

/** A room's encoders. Everybody starts on the feed that all of their format share, and gets a private one if need be. */
export class Feeds {
  readonly private = new Map<Listener, Feed>();
  /** Samples rendered so far. */
  position = 0;
  /** Whether listeners can go back to their shared feed, which is then kept running for them. */
  private readonly returns: () => boolean;
  private readonly bus: MixBus;
  private readonly shared = new Map<string, SharedFeed>();
  private possibleTalkers = 0;

  constructor(bus: MixBus, returns: () => boolean) {
    this.bus = bus;
    this.returns = returns;
  }

  hasShared(format: StreamFormat): boolean {
    return this.shared.has(keyOf(format, 0));
  }

  /**
   * A frame of several blocks is encoded in the last of them, and a private feed keeps the rhythm of the shared one that
   * it came from. Those who may talk therefore start in different lanes, each with its frames ending in another block,
   * or all the encoding would fall into the same one.
   */
  add(listener: Listener): void {
    const { talk, request } = listener.participant;
    const format = mixFormatOf(request);
    const lanes = Math.ceil((format.frameSize * this.bus.sampleRate) / format.sampleRate / MIX_BLOCK);
    const lane = talk && !this.returns() ? Math.floor(this.possibleTalkers++ / LANE_RUN) % lanes : 0;
    const key = keyOf(format, lane);
    let shared = this.shared.get(key);
    if (!shared) {
      this.shared.set(key, (shared = { key, feed: new Feed(this.bus, format), users: 0 }));
      shared.feed.lead((this.position + lane * MIX_BLOCK) % (lanes * MIX_BLOCK));
    }
    listener.shared = shared;
    shared.users++;
    shared.feed.subscriptions.add(listener);
  }

  /** Moves a listener from its shared feed to a copy of it. */
  makePrivate(listener: Listener): Feed {
    const { own, shared } = listener;
    if (own) return own;
    const feed = new Feed(this.bus, mixFormatOf(listener.participant.request), shared?.feed);
    shared?.feed.unsubscribe(listener, true);
    if (!this.returns()) this.leaveShared(listener);
    feed.subscriptions.add(listener);
    this.private.set(listener, (listener.own = feed));
    return feed;
  }

  /** Moves a listener back. The two feeds must have had the same input for a while, so that their encoders agree. */
  makeShared(listener: Listener): void {
    if (!listener.shared) return;
    this.leavePrivate(listener, true);
    listener.shared.feed.subscriptions.add(listener);
  }

  remove(listener: Listener): void {
    this.leavePrivate(listener, false);
    listener.shared?.feed.unsubscribe(listener, false);
    this.leaveShared(listener);
  }

  /** With `thrifty`, private feeds are encoded `fast`, however few they are. */
  render(missedSamples: number, thrifty: boolean): void {
    const fast = thrifty || this.private.size >= FAST_FROM_FEEDS;
    // Talkers come first: they are the ones who feel delay.
    for (const feed of this.private.values()) feed.render(missedSamples, fast);
    for (const { feed } of this.shared.values()) feed.render(missedSamples, false);
    this.position += this.bus.count;
  }

  private leavePrivate(listener: Listener, flush: boolean): void {
    listener.own?.unsubscribe(listener, flush);
    listener.own?.close();
    listener.own = undefined;
    this.private.delete(listener);
  }

  private leaveShared(listener: Listener): void {
    const { shared } = listener;
    listener.shared = undefined;
    if (!shared || --shared.users > 0) return;
    this.shared.delete(shared.key);
    shared.feed.close();
  }
}
