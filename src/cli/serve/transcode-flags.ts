// The flags of `serve` that limit conversions.
import { InvalidArgumentError, type Option } from 'commander';
import { DEFAULT_LIMITS, type TranscodeLimits } from '../../../routes/transcode/limits.js';
import { setting, wholeNumber } from '../flags.js';

export interface TranscodeFlags {
  readonly maxUpload: number;
  readonly maxDuration: number;
  readonly maxSpool: number;
  readonly maxConversions: number;
  readonly conversionIdle: number;
  readonly conversionWorkers: number;
}

function byteSize(text: string): number {
  const [, digits, prefix = '', binary] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i)?)?b?$/i.exec(text) ?? [];
  const bytes = Math.round(Number(digits) * (binary ? 1024 : 1000) ** ' kmgt'.indexOf(prefix.toLowerCase()));
  if (bytes > 0) return bytes;
  throw new InvalidArgumentError('Use a size such as 500MB or 2GiB.');
}

const size = (flags: string, description: string, bytes: number): Option =>
  setting(flags, description)
    .argParser(byteSize)
    .default(bytes, `${bytes / 1e9}GB`);

const count = (flags: string, description: string, value: number): Option =>
  setting(flags, description).argParser(wholeNumber(1)).default(value);

export const transcodeFlags = (): Option[] => [
  size('--max-upload <size>', 'largest upload to convert', DEFAULT_LIMITS.maxUploadBytes),
  count('--max-duration <seconds>', 'longest audio in an upload', DEFAULT_LIMITS.maxSeconds),
  size('--max-spool <size>', 'most of an answer kept on disk during its upload', DEFAULT_LIMITS.maxSpoolBytes),
  count('--max-conversions <number>', 'most conversions at once', DEFAULT_LIMITS.maxConversions),
  count('--conversion-idle <seconds>', 'time after which a stalled conversion ends', DEFAULT_LIMITS.idleSeconds),
  count('--conversion-workers <number>', 'most threads that convert', DEFAULT_LIMITS.workers),
];

export const transcodeLimitsFrom = (flags: TranscodeFlags): TranscodeLimits => ({
  maxUploadBytes: flags.maxUpload,
  maxSeconds: flags.maxDuration,
  maxSpoolBytes: flags.maxSpool,
  maxConversions: flags.maxConversions,
  idleSeconds: flags.conversionIdle,
  workers: flags.conversionWorkers,
});
