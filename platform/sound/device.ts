// What JACK and PortAudio have in common. A device belongs to the thread that opened it, whose event loop must turn:
// the card's own thread hands each cycle over to it, and waits.

export interface DeviceRequest {
  /** `jack`, `default`, or a name that `listDevices` gives. */
  readonly device: string;
  /** Where the output goes, if not to `device`. Not for JACK. */
  readonly outputDevice?: string | undefined;
  /** Wishes, which JACK does not heed. */
  readonly sampleRate?: number | undefined;
  readonly period?: number | undefined;
  /** Of the samples that `capture` gives and `play` takes. */
  readonly channels: number;
  /** The card's channels, counted from 1. */
  readonly inputChannels?: readonly number[] | undefined;
  readonly outputChannels?: readonly number[] | undefined;
  readonly captures: boolean;
  readonly plays: boolean;
  /** Whether JACK's ports are connected to the system's. */
  readonly connect: boolean;
}

export interface DeviceEvents {
  /** The card has `count` samples, and wants as many. Only during this call may `capture` and `play` be used. */
  cycle(count: number): void;
  overrun(): void;
  lost(reason: string): void;
}

export interface SoundDevice {
  readonly name: string;
  readonly sampleRate: number;
  /** Samples in a cycle. */
  readonly period: number;
  /** What the card's buffers add, in and out together, as its driver tells. */
  readonly latencyMs: number;
  /** Cycles that are late may catch up within this time; 0 for a device that gives such cycles up. */
  readonly catchUpMs: number;
  /** The real-time priority that suits the thread. */
  readonly priority: number;
  start(events: DeviceEvents): Promise<void>;
  /** Both take interleaved samples, for the part of the cycle that starts at `offset`. */
  capture(samples: Float32Array, offset: number, count: number): void;
  play(samples: Float32Array, offset: number, count: number): void;
  /** Never rejects. */
  close(): Promise<void>;
}

export interface DeviceInfo {
  /** What to give as `device`. */
  readonly name: string;
  readonly system: string;
  readonly inputs: number;
  readonly outputs: number;
  readonly sampleRate: number;
}

/** JACK's own default for its clients. */
export const DEFAULT_PRIORITY = 5;
