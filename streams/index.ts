export { AudioError, type AudioErrorCode, type AudioWarning, type AudioWarningCode } from './errors.js';
export {
  createDecodeStream,
  createDemuxStream,
  createEncodeStream,
  createMuxStream,
  createOpusDecodeStream,
  createOpusEncodeStream,
  createResampleStream,
  createWavDecodeStream,
  createWavEncodeStream,
  type EncodeStream,
  type EncodeStreamOptions,
  type MuxOptions,
  type PcmOptions,
  type ResampleOptions,
} from './transforms.js';
export type { FileFormat, TranscodeOptions } from './options.js';
export type { OpusDecoderOptions, OpusEncoderOptions } from './opus/libopus.js';
export type { OutputFormat } from './chain/output.js';
export type { SampleFormat } from '../dsp/samples.js';
export type { Track } from './packets/track.js';
export { createTranscodeStream, type TranscodeStream } from './transcode.js';
