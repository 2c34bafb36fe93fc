// The flags of `serve`. Each can also be set by an environment variable: --max-upload is CELT_MAX_UPLOAD.
import { InvalidArgumentError, Option } from 'commander';

const DEFAULT_HOST = '127.0.0.1';
const DEFAULT_PORT = 3000;

/** A flag with its environment variable. */
export function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`CELT_${option.name().replaceAll('-', '_').toUpperCase()}`);
}

/** A flag that is on or off. Commander alone would take any value of its variable, `false` too, to mean on. */
export const switchSetting = (flag: string, description: string): Option =>
  setting(`${flag} [boolean]`, description)
    .preset('true')
    .default(false)
    .argParser((text) => {
      if (/^(true|1|yes|false|0|no|)$/i.test(text)) return /^[t1y]/i.test(text);
      throw new InvalidArgumentError('Use true or false.');
    });

/** A parser for a flag that takes a whole number. */
export function wholeNumber(min: number, max = Infinity): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(
      `Use a whole number ${max < Infinity ? `from ${min} to ${max}` : `from ${min} up`}.`,
    );
  };
}

export interface ListenFlags {
  readonly host: string;
  readonly port: number;
  readonly logLevel: string;
  readonly logFormat?: 'text' | 'json';
  readonly drainTime: number;
  readonly stopGrace: number;
}

export const listenFlags = (): Option[] => [
  setting('--host <address>', 'address to listen on; with --share, all by default').default(DEFAULT_HOST),
  setting('--port <number>', 'HTTP port; 0 picks a free one').argParser(wholeNumber(0, 65535)).default(DEFAULT_PORT),
  setting('--log-level <level>', 'least level that is logged')
    .choices(['debug', 'info', 'warn', 'error', 'silent'])
    .default('info'),
  setting('--log-format <format>', 'by default text on a terminal, and json elsewhere').choices(['text', 'json']),
  setting('--drain-time <seconds>', 'time that running rooms get to end by themselves on SIGTERM')
    .argParser(wholeNumber(0, 86400))
    .default(0),
  setting('--stop-grace <seconds>', 'time that requests then get to finish')
    .argParser(wholeNumber(0, 86400))
    .default(8),
];
