import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Right } from '../../../routes/auth/tokens.js';

interface TokenFlags {
  readonly room?: string;
  readonly rights?: Right[];
  readonly name?: string;
  readonly subject?: string;
  readonly audience?: string;
  readonly expires?: number;
}

const UNIT_SECONDS: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: 3600, d: 86400 };

function duration(text: string): number {
  const [, digits, unit = ''] = /^(\d{1,9})([smhd]?)$/.exec(text) ?? [];
  if (Number(digits) > 0) return Number(digits) * UNIT_SECONDS[unit];
  throw new InvalidArgumentError('Use a time such as 90s, 30m, 12h or 7d.');
}

async function printToken({ room, rights, expires, ...claims }: TokenFlags): Promise<void> {
  const secret = process.env.CELT_SECRET;
  if (!secret) throw new Error("set CELT_SECRET to the server's secret; a server without one needs no token");
  const onlyConverts = rights?.every((right) => right === 'transcode');
  if (room === undefined && !onlyConverts) throw new Error("give --room with a room's name, or '*' for all");
  const { createToken } = await import('../../../routes/auth/tokens.js');
  console.log(await createToken({ secret, room: room ?? '*', rights, ...claims, expiresIn: expires }));
}

export function addTokenCommand(program: Command): void {
  program
    .command('token')
    .description('print a token signed with CELT_SECRET')
    .option('--room <name>', "the room, or '*' for all; not needed for the transcode right alone")
    .option('--rights <list>', 'some of listen, talk, transcode and admin (default: listen,talk)', (text) =>
      text.split(/\s*,\s*/),
    )
    .option('--name <name>', 'the name that its holder has in the room')
    .option('--subject <id>', 'the one person whom it is for, so that a ban holds for all their tokens')
    .addOption(new Option('--audience <name>', "the server's --audience, if it has one").env('CELT_AUDIENCE'))
    .option('--expires <time>', 'how long it is valid, in seconds or as 30m, 12h or 7d (default: 12h)', duration)
    .action(printToken);
}
