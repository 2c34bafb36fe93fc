// Reads a track's file from start to end, a block at a time.
import { closeSync, openSync, readSync } from 'node:fs';
import { sniffHeader } from '../chain/sniff.js';
import { chain, type Stage } from '../chain/stage.js';
import { AudioError, damaged, type Warn } from '../errors.js';
import { OggReader } from '../ogg/reader.js';
import { PacketDecoder } from '../packets/decoder.js';
import { totalSamples } from '../packets/track.js';
import type { AudioBlock, AudioFormat } from '../pcm/audio.js';
import { Resampler } from '../pcm/resampler.js';
import { WavReader } from '../wav/reader.js';

const READ_BYTES = 65536;

export interface TrackFile extends AudioFormat {
  readonly path: string;
  readonly seconds: number;
}

function* chunksOf(path: string): Generator<Buffer, void> {
  const descriptor = openSync(path, 'r');
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  try {
    for (let length; (length = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

function* through<Out>(path: string, stage: Stage<Uint8Array, Out>): Generator<Out, void> {
  try {
    for (const chunk of chunksOf(path)) yield* stage.write(chunk);
    yield* stage.end();
  } finally {
    stage.release?.();
  }
}

function isOgg(path: string): boolean {
  const [head = Buffer.alloc(0)] = chunksOf(path);
  const container = sniffHeader(head);
  if (container === 'ogg' || container === 'wav') return container === 'ogg';
  throw new AudioError('UNRECOGNIZED_INPUT', 'a track must be a .celt, Ogg Opus or WAV file');
}

/** The format and the number of samples of each part of a file, without decoding it. */
function* partsOf(path: string, warn: Warn): Generator<[AudioFormat, number]> {
  if (!isOgg(path)) {
    for (const { format, samples } of through(path, new WavReader(warn))) {
      yield [format, samples.length / format.channels];
    }
    return;
  }
  let current;
  for (const { track, gap, pause = 0, packets, keep } of through(path, new OggReader({ warn, keepTiming: true }))) {
    if (track !== current) yield [(current = track), -track.preSkip];
    yield [track, gap + pause + Math.min(keep, totalSamples(track, packets))];
  }
}

/** Finds a file's format and length, and reports any damage. */
export function measureTrack(path: string, warn: Warn): TrackFile {
  let first: AudioFormat | undefined;
  let samples = 0;
  for (const [format, count] of partsOf(path, warn)) {
    first ??= format;
    if (format.sampleRate !== first.sampleRate || format.channels !== first.channels) {
      throw damaged('a track must have one format throughout');
    }
    samples += count;
  }
  if (!first || first.channels > 2) throw damaged('a track must have one or two channels');
  const { sampleRate, channels } = first;
  return { path, sampleRate, channels, seconds: Math.max(0, samples) / sampleRate };
}

/** A file's samples at any rate. Each block is valid until the next is asked for. */
export function* samplesOf(file: TrackFile, sampleRate: number): Generator<Float32Array, void> {
  // `measureTrack` has told of the damage.
  const warn: Warn = () => undefined;
  const reader: Stage<Uint8Array, AudioBlock> = isOgg(file.path)
    ? chain(new OggReader({ warn, keepTiming: true }), new PacketDecoder(warn))
    : new WavReader(warn);
  const { channels, sampleRate: from } = file;
  const resampler = from === sampleRate ? undefined : new Resampler({ channels, from, to: sampleRate });
  for (const { samples } of through(file.path, reader)) yield resampler?.process(samples) ?? samples;
  if (resampler) yield resampler.flush();
}
