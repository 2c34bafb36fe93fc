// The options of a conversion, and their checks.
import {
  CodecError,
  FRAME_SIZES,
  packetBytes,
  type Profile,
  PROFILES,
  resolveFormat,
  SAMPLE_RATES,
} from '../codec/index.js';
import { type AudioFormat, checkChannels, checkSampleRate } from './pcm/audio.js';
import { AudioError, badOption, oneOf } from './errors.js';
import { checkOpusBitrate, OPUS_SAMPLE_RATES, opusFrameSizes } from './opus/libopus.js';
import { SAMPLE_FORMATS, type SampleFormat } from '../dsp/samples.js';
import { WAV_SAMPLE_FORMATS } from './wav/writer.js';

export const FILE_FORMATS = ['celt', 'wav', 'opus', 'pcm'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

export const CONTENT_TYPES: Readonly<Record<FileFormat, string>> = {
  celt: 'audio/ogg; codecs=celt-stream',
  wav: 'audio/wav',
  opus: 'audio/ogg; codecs=opus',
  pcm: 'application/octet-stream',
};

export interface TranscodeOptions {
  readonly to: FileFormat;
  /** Needed only for raw PCM. Everything else is recognised by its content. */
  readonly from?: FileFormat | undefined;
  /** Of CELT or Opus output, in bit/s. */
  readonly bitrate?: number | undefined;
  /** Samples a channel in each CELT or Opus packet. */
  readonly frameSize?: number | undefined;
  readonly profile?: Profile | undefined;
  /** Of the output: by default the input's. For raw input it describes the input, unless `inputSampleRate` does. */
  readonly sampleRate?: number | undefined;
  /** Likewise. */
  readonly channels?: number | undefined;
  /** Of WAV or PCM output. For raw input it also describes the input, unless `inputSampleFormat` does. */
  readonly sampleFormat?: SampleFormat | undefined;
  /** Of raw input: 48000 Hz, one channel and s16le by default. */
  readonly inputSampleRate?: number | undefined;
  readonly inputChannels?: number | undefined;
  readonly inputSampleFormat?: SampleFormat | undefined;
  /** Ends the Ogg page whenever the input pauses: the least delay, for up to 28 more bytes a packet. */
  readonly live?: boolean | undefined;
  /** Fails with `TOO_LONG` on longer audio. */
  readonly maxSeconds?: number | undefined;
  /** Fails with `TOO_LARGE` on a larger input that has to wait on disk, such as M4A. */
  readonly maxSpoolBytes?: number | undefined;
}

/** What the output is to be. What is undefined follows the input. */
export type Target = Pick<
  TranscodeOptions,
  'to' | 'bitrate' | 'frameSize' | 'profile' | 'sampleRate' | 'channels' | 'sampleFormat'
>;

export interface Plan {
  readonly target: Target;
  /** The input's format, if it has no header to say it. */
  readonly raw?: AudioFormat & { readonly sampleFormat: SampleFormat };
}

export const CODEC_RATES = { celt: SAMPLE_RATES, opus: OPUS_SAMPLE_RATES };

/** Bit/s from `64k`, `64 kbps`, `64000` or `64`. A bare number below 1000 is in kbit/s. */
export function parseBitrate(text: string): number {
  const [, digits, prefix] = /^(\d+(?:\.\d+)?) ?([km]?)(?:bps|b\/s|bit\/s|bits?|b)?$/i.exec(text.trim()) ?? [];
  const value = Number(digits);
  if (!(value > 0)) throw badOption('bitrate', text, 'a number such as 64k or 64000');
  return Math.round(value * (/m/i.test(prefix) ? 1e6 : prefix || value < 1000 ? 1000 : 1));
}

/** Runs `make`, and reports the codec's refusals as ours. */
export function withAudioErrors<Result>(make: () => Result): Result {
  try {
    return make();
  } catch (error) {
    throw error instanceof CodecError ? new AudioError('BAD_OPTION', error.message) : error;
  }
}

/** Checks all that can be checked before the input's format is known. */
function checkTarget({ to, bitrate, frameSize, profile, sampleRate, channels, sampleFormat }: Target): void {
  if (profile !== undefined) oneOf('profile', profile, PROFILES);
  if (sampleFormat !== undefined) oneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);
  if (bitrate !== undefined && !(Number.isFinite(bitrate) && bitrate > 0)) {
    throw badOption('bitrate', bitrate, 'a number of bit/s such as 64000');
  }
  if (to === 'wav' || to === 'pcm') {
    if (sampleRate !== undefined) checkSampleRate('sampleRate', sampleRate);
    if (channels !== undefined) checkChannels('channels', channels);
    if (sampleFormat !== undefined && to === 'wav') oneOf('sampleFormat', sampleFormat, WAV_SAMPLE_FORMATS);
    return;
  }
  if (sampleRate !== undefined) oneOf('sampleRate', sampleRate, CODEC_RATES[to]);
  if (channels !== undefined) oneOf('channels', channels, [1, 2]);
  if (to === 'celt') {
    if (frameSize !== undefined) oneOf('frameSize', frameSize, FRAME_SIZES);
    if (bitrate === undefined || sampleRate === undefined || channels === undefined) return;
    withAudioErrors(() => packetBytes(resolveFormat({ sampleRate, channels, frameSize }), bitrate));
    return;
  }
  if (bitrate !== undefined) checkOpusBitrate(bitrate);
  if (frameSize !== undefined && sampleRate !== undefined) oneOf('frameSize', frameSize, opusFrameSizes(sampleRate));
}

/** Checks the options, and sorts them into those of the input and of the output. `packets`: as over a WebSocket. */
export function planOf(options: TranscodeOptions, packets = false): Plan {
  const { from, inputSampleRate, inputChannels, inputSampleFormat } = options;
  const to = oneOf('to', options.to, FILE_FORMATS);
  if (from !== undefined && !FILE_FORMATS.includes(from)) {
    throw badOption('from', from, `${FILE_FORMATS.join(', ')}, or leave it out: other formats are recognised`);
  }
  const { bitrate, frameSize, profile, sampleRate, channels, sampleFormat } = options;
  const asked: Target = { to, bitrate, frameSize, profile, sampleRate, channels, sampleFormat };
  if (from !== 'pcm' && !(packets && (from === 'celt' || from === 'opus'))) {
    const stray = Object.entries({ inputSampleRate, inputChannels, inputSampleFormat }).find(([, value]) => value);
    if (stray) throw new AudioError('BAD_OPTION', `${stray[0]} is only for raw input; declare that, or leave it out`);
    checkTarget(asked);
    return { target: asked };
  }

  // Opus packets decode at 48 kHz whatever they were made from, so there `sampleRate` is left for the output.
  const rateIsInputs = inputSampleRate === undefined && from !== 'opus';
  const formatIsInputs = inputSampleFormat === undefined && from === 'pcm';
  const raw = {
    sampleRate: rateIsInputs
      ? checkSampleRate('sampleRate', sampleRate ?? 48000)
      : checkSampleRate('inputSampleRate', inputSampleRate ?? 48000),
    channels: checkChannels(inputChannels === undefined ? 'channels' : 'inputChannels', inputChannels ?? channels ?? 1),
    sampleFormat: formatIsInputs
      ? oneOf('sampleFormat', sampleFormat ?? 's16le', SAMPLE_FORMATS)
      : oneOf('inputSampleFormat', inputSampleFormat ?? 's16le', SAMPLE_FORMATS),
  };
  const target: Target = {
    ...asked,
    sampleRate: rateIsInputs ? undefined : sampleRate,
    channels: inputChannels === undefined ? undefined : channels,
    sampleFormat: formatIsInputs && to === 'wav' ? undefined : sampleFormat,
    frameSize: from === 'celt' && to === 'opus' ? undefined : frameSize,
  };
  checkTarget(target);
  return { target, raw };
}
