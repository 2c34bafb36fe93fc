import { type Command, InvalidArgumentError } from 'commander';
import type { ConvertFlags } from './run.js';

/** A whole number, also as `44.1k` or `48kHz`. The library says which ones are allowed. */
export function count(text: string): number {
  const [, digits, kilo] = /^(\d+(?:\.\d+)?)(k)?(?:hz)?$/i.exec(text) ?? [];
  const value = Number(`${digits}e${kilo ? 3 : 0}`);
  if (Number.isInteger(value)) return value;
  throw new InvalidArgumentError('Use a whole number.');
}

const EXAMPLES = `
For raw input, --sample-rate, --channels and --sample-format describe the input,
unless the --input-* flags do.

Examples:
  celt-stream convert song.wav song.celt --bitrate 96k
  celt-stream convert song.celt song.wav
  arecord -f dat -t raw | celt-stream convert - - --from pcm --channels 2 --to celt`;

export function addConvertCommand(program: Command): void {
  program
    .command('convert')
    .description('convert any ordinary audio to .celt, Opus, WAV or raw PCM')
    .argument('<in>', 'input file, or - for standard input')
    .argument('<out>', 'output file, or - for standard output')
    .option('--from <format>', 'pcm for raw input; other formats are recognised')
    .option('--to <format>', "celt, wav, opus or pcm (default: by the output's extension)")
    .option('-b, --bitrate <rate>', 'of celt or opus: 64k, 64000 or 64')
    .option('--frame-size <samples>', 'of celt: 64, 128, 256 (default) or 512; of opus: 120 to 2880', count)
    .option('--profile <name>', 'of celt: plus (default) or classic')
    .option('--sample-rate <hz>', "of the output (default: the input's)", count)
    .option('--channels <number>', "of the output (default: the input's)", count)
    .option('--sample-format <name>', 'of wav or pcm: s16le, s24le, s32le or f32le; of pcm also s16be')
    .option('--input-sample-rate <hz>', 'of raw input (default: 48000)', count)
    .option('--input-channels <number>', 'of raw input (default: 1)', count)
    .option('--input-sample-format <name>', 'of raw input (default: s16le)')
    .option('--live', 'send packets as soon as the input pauses (default between two pipes)')
    .option('--no-live', 'always fill Ogg pages')
    .option('-f, --force', 'overwrite the output')
    .option('-q, --quiet', 'show no progress and no warnings')
    .addHelpText('after', EXAMPLES)
    .action(async (input: string, output: string, flags: ConvertFlags) => {
      const { convert } = await import('./run.js');
      await convert(input, output, flags);
    });
}
