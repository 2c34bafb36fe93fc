import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { AudioWarning } from '../../../streams/errors.js';
import { type FileFormat, parseBitrate, planOf, type TranscodeOptions } from '../../../streams/options.js';
import { createTranscodeStream } from '../../../streams/transcode.js';
import { report } from '../report.js';
import { declaredFormat, explained, fileError, formatOfName, type Input, openInput } from './input.js';
import { type Destination, openDestination } from './output.js';
import { ProgressBar } from './progress.js';

export interface ConvertFlags extends Omit<TranscodeOptions, 'to' | 'bitrate'> {
  readonly to?: FileFormat;
  readonly bitrate?: string;
  readonly force?: boolean;
  readonly quiet?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function optionsOf(inputPath: string, outputPath: string, flags: ConvertFlags): TranscodeOptions {
  const to = flags.to ?? formatOfName(outputPath);
  if (!to) {
    const name = outputPath === '-' ? 'standard output' : outputPath;
    throw new Error(`can't tell which format ${name} is to have; add --to celt, wav, opus or pcm`);
  }
  const options = {
    ...flags,
    from: declaredFormat(inputPath, flags.from),
    to,
    bitrate: flags.bitrate === undefined ? undefined : parseBitrate(flags.bitrate),
  };
  planOf(options);
  return options;
}

/** The flags that were given, but mean nothing for this output. */
function idleFlags({ from, to, bitrate, frameSize, profile, sampleFormat }: TranscodeOptions): string[] {
  const coded = to === 'celt' || to === 'opus';
  const idle = {
    '--bitrate': coded ? undefined : bitrate,
    '--frame-size': coded ? undefined : frameSize,
    '--profile': to === 'celt' ? undefined : profile,
    '--sample-format': coded && from !== 'pcm' ? sampleFormat : undefined,
  };
  return Object.entries(idle).flatMap(([flag, value]) => (value === undefined ? [] : flag));
}

/** Runs `cleanUp` on a signal, and then dies of that signal, as the shell expects. Gives the way to stop watching. */
export function onSignals(cleanUp: () => void): () => void {
  function stopWatching(): void {
    for (const signal of SIGNALS) process.off(signal, die);
  }
  function die(signal: NodeJS.Signals): void {
    cleanUp();
    stopWatching();
    process.kill(process.pid, signal);
  }
  for (const signal of SIGNALS) process.on(signal, die);
  return stopWatching;
}

async function transfer(input: Input, output: Destination, options: TranscodeOptions, quiet: boolean): Promise<void> {
  // Between two pipes somebody may be listening. For a file, small pages would only waste bytes.
  const converter = createTranscodeStream({
    ...options,
    live: options.live ?? !(input.stats.isFile() || output.isFile),
  });
  const { size } = input.stats;
  const bytesRead = (): number => (input.stream as Readable & { bytesRead: number }).bytesRead;
  const progress = quiet
    ? undefined
    : new ProgressBar(() => ({
        fraction: input.stats.isFile() && size > 0 ? Math.min(1, bytesRead() / size) : undefined,
        seconds: converter.seconds,
      }));
  converter.on('warning', ({ message }: AudioWarning) => {
    progress?.clear();
    if (!quiet) report(`warning: ${input.name}: ${message}`);
  });
  const stopWatching = onSignals(() => {
    progress?.stop();
    converter.destroy();
    output.discard();
  });
  // The pipeline passes one stream's error to all the others, so the first to have it is at fault.
  let culprit: unknown;
  for (const stream of [input.stream, converter, output.stream]) stream.once('error', () => (culprit ??= stream));
  try {
    await pipeline(input.stream, converter, output.stream);
    culprit = output.stream;
    output.commit(converter.finalHeader);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall || culprit === converter) throw error;
    if (culprit === input.stream) throw fileError('read', input.name, error);
    if (code !== 'EPIPE' && code !== 'ECONNRESET') throw fileError('write', output.name, error);
  } finally {
    progress?.stop();
    stopWatching();
  }
}

export async function convert(inputPath: string, outputPath: string, flags: ConvertFlags): Promise<void> {
  let input: Input | undefined;
  let output: Destination | undefined;
  try {
    const options = optionsOf(inputPath, outputPath, flags);
    input = await openInput(inputPath);
    output = await openDestination(outputPath, input.stats, flags.force ?? false);
    await transfer(input, output, options, flags.quiet ?? false);
    for (const flag of flags.quiet ? [] : idleFlags(options))
      report(`warning: ${flag} has no effect on ${options.to} output`);
  } catch (error) {
    input?.stream.destroy();
    output?.discard();
    throw explained(error, input?.name ?? inputPath);
  }
}
