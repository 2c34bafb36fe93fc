import { mapping, type Stage } from '../chain/stage.js';
import { badOption } from '../errors.js';
import type { AudioBlock, SourceFormat } from './audio.js';

/** The format of the chosen channels. They are no longer those that the source's speaker mask describes. */
export function selectedFormat(source: SourceFormat, channels: readonly number[]): SourceFormat {
  const missing = channels.find((channel) => channel > source.channels);
  if (missing) throw badOption('selectChannels', missing, `1 to ${source.channels}, the input's channels`);
  return { ...source, channels: channels.length, channelMask: undefined };
}

/** Takes the given channels, counted from 1, in the given order. */
export function channelSelector(channels: readonly number[]): Stage<AudioBlock, AudioBlock> {
  let room = new Float32Array(0);
  return mapping(({ format, samples }) => {
    const selected = selectedFormat(format, channels);
    const length = (samples.length / format.channels) * channels.length;
    if (room.length < length) room = new Float32Array(length);
    for (let at = 0, written = 0; written < length; at += format.channels) {
      for (const channel of channels) room[written++] = samples[at + channel - 1];
    }
    return { format: selected, samples: room.subarray(0, length) };
  });
}
