import { pipeline } from 'node:stream/promises';
import { BIT_USES, type FileInfo, inspect } from '../../../streams/inspect.js';
import type { TranscodeOptions } from '../../../streams/options.js';
import { report } from '../report.js';
import { declaredFormat, explained, fileError, openInput, sampleFormatOfName, warningLine } from '../convert/input.js';
import { onSignals } from '../convert/run.js';

export interface InfoFlags extends Pick<
  TranscodeOptions,
  'from' | 'sampleRate' | 'channels' | 'sampleFormat' | 'keepTiming'
> {
  readonly json?: boolean;
}

const USE_NAMES = {
  flags: 'Flags',
  coarse: 'Coarse energy',
  fine: 'Fine energy',
  shape: 'Shape',
  unallocated: 'Unallocated',
  total: 'Total',
};

function describe(file: FileInfo): string {
  const { sampleRate, sourceSampleRate = sampleRate, frameSize, lookahead = 0, bitrate, bitsPerFrame } = file;
  const timed = (samples: number): string => `${samples} samples (${((1000 * samples) / sampleRate).toFixed(1)} ms)`;
  const rows: [string, string | number | undefined][] = [
    ['Format', file.format],
    ['Profile', file.profile && `${file.profile}, bitstream version ${String(file.bitstreamVersion)}`],
    ['Sample rate', `${sampleRate} Hz${sourceSampleRate === sampleRate ? '' : ` (source: ${sourceSampleRate} Hz)`}`],
    ['Channels', file.channels],
    ['Length', `${file.samples} samples (${file.duration.toFixed(3)} s)`],
    ['Chained streams', file.streams === 1 ? undefined : file.streams],
    ['Frame size', frameSize && timed(frameSize)],
    ['Codec delay', frameSize && timed(frameSize + lookahead)],
    ['Packets', file.packets],
    ['Bitrate', bitrate && `${(bitrate / 1000).toFixed(1)} kbit/s`],
  ];
  const lines = rows.flatMap(([name, value]) => (value === undefined ? [] : `${name.padEnd(17)}${value}`));
  if (bitsPerFrame?.total) {
    lines.push('', 'Average bits a frame');
    for (const use of [...BIT_USES, 'total'] as const) {
      const share = ((100 * bitsPerFrame[use]) / bitsPerFrame.total).toFixed(1);
      lines.push(`  ${USE_NAMES[use].padEnd(15)}${bitsPerFrame[use].toFixed(1).padStart(7)}${share.padStart(7)}%`);
    }
  }
  return lines.join('\n');
}

async function print(text: string): Promise<void> {
  try {
    await pipeline([`${text}\n`], process.stdout);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw fileError('write', 'standard output', error);
  }
}

export async function info(path: string, flags: InfoFlags): Promise<void> {
  const input = await openInput(path);
  const aborter = new AbortController();
  const stopWatching = onSignals(() => aborter.abort());
  try {
    const options = {
      keepTiming: flags.keepTiming,
      from: declaredFormat(path, flags.from),
      inputSampleRate: flags.sampleRate,
      inputChannels: flags.channels,
      inputSampleFormat: flags.sampleFormat ?? sampleFormatOfName(path),
    };
    const file = await inspect(input.stream, options, aborter.signal);
    if (!flags.json) for (const warning of file.warnings) report(warningLine(input.name, warning));
    await print(flags.json ? JSON.stringify(file, undefined, 2) : describe(file));
  } catch (error) {
    input.stream.destroy();
    if ((error as NodeJS.ErrnoException).syscall === 'read') throw fileError('read', input.name, error);
    const failure = explained(error, input.name);
    // Here the plain flags describe the input.
    throw failure instanceof Error ? new Error(failure.message.replace(/^--input-/, '--')) : failure;
  } finally {
    stopWatching();
  }
}
