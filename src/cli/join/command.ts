import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { PROFILES } from '../../../codec/format.js';
import { parseBitrate } from '../../../streams/options.js';
import { PACKET_CODECS } from '../../../transport/codecs/index.js';
import { ROOM_MODES } from '../../../transport/protocol/messages.js';
import type { JoinOptions } from '../../client/options.js';
import type { RoomClient } from '../../client/room-client.js';
import { wholeNumber } from '../flags.js';
import { report } from '../report.js';

interface JoinFlags extends JoinOptions {
  readonly stay?: boolean;
  readonly quiet?: boolean;
}

function narrate(client: RoomClient): void {
  const nameOf = ({ name, id }: { name: string; id: number }): string => name || `participant ${id}`;
  const welcomed = (): void =>
    report(`joined ${client.welcome.room} (${client.welcome.mode}), with ${client.participants.length - 1} more`);
  welcomed();
  client.on('reconnected', welcomed);
  client.on('joined', (participant) => report(`${nameOf(participant)} joined`));
  client.on('left', (participant) => report(`${nameOf(participant)} left`));
  client.on('reconnecting', ({ message }) => report(`${message}; reconnecting`));
}

/** How the commonest audio files begin. */
const FILE_SIGNATURES = /^(RIFF|RF64|OggS|fLaC|ID3)/;

function withCure(error: Error & { code?: string }): Error {
  if (error.code === 'TOKEN_MISSING') error.message = 'this server needs a token; give --token or set CELT_TOKEN';
  else if (/self.signed|verify the first certificate/.test(error.message)) error.message += '; to trust it, give --ca';
  return error;
}

async function join(url: string, { stay, quiet, ...flags }: JoinFlags): Promise<void> {
  const { stdin, stdout } = process;
  // A terminal neither gives audio nor takes it. Otherwise the URL and the token decide.
  const talk = flags.talk && !stdin.isTTY ? undefined : false;
  const listen = flags.listen && !stdout.isTTY ? undefined : false;
  if (talk === false && listen === false)
    throw new Error('pipe 16-bit PCM in or out: arecord -t raw … | celt-stream join URL | aplay …');
  const ca = flags.ca === undefined ? undefined : await readFile(flags.ca);
  const { joinRoom } = await import('../../client/room-client.js');
  const client = await joinRoom(url, { ...flags, ca, talk, listen }).catch((error: unknown) => {
    throw withCure(error as Error & { code?: string });
  });
  if (!quiet) narrate(client);
  client.on('warning', ({ message }) => report(message));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void client.leave());
  if (listen !== false) client.pipe(stdout, { end: false });
  stdout.on('error', (error: NodeJS.ErrnoException) =>
    error.code === 'EPIPE' ? void client.leave() : client.destroy(error),
  );
  if (client.welcome.talk) {
    let talked = false;
    stdin.once('data', (chunk: Buffer) => {
      talked = true;
      if (!FILE_SIGNATURES.test(chunk.toString('latin1', 0, 4))) return;
      report(
        'the input looks like an audio file, but is sent as raw PCM; pipe it through celt-stream convert FILE - --to pcm',
      );
    });
    stdin.on('error', (error) => client.destroy(error)).pipe(client);
    client.on('finish', () => {
      if ((talked && !stay) || listen === false) void client.leave();
    });
  }
  try {
    await once(client, 'close');
  } finally {
    stdin.destroy();
  }
}

export function addJoinCommand(program: Command): void {
  const choice = (flags: string, description: string, values: readonly string[]): Option =>
    new Option(flags, description).choices(values);
  program
    .command('join')
    .description('join a room, with 16-bit little-endian PCM on standard input and output')
    .argument('<url>', 'such as ws://localhost:3000/v1/rooms/band')
    .addOption(choice('--transport <kind>', 'for the audio (default: websocket)', ['websocket', 'udp']))
    .addOption(choice('--codec <codec>', 'on the wire (default: celt)', PACKET_CODECS))
    .addOption(choice('--mode <mode>', "of the room (default: the room's own, or mix)", ROOM_MODES))
    .addOption(choice('--profile <profile>', 'of celt', PROFILES))
    .option('--sample-rate <hz>', 'of the PCM (default: 48000)', wholeNumber(1))
    .option('--channels <number>', 'of the PCM (default: 1)', wholeNumber(1, 2))
    .option('--frame-size <samples>', 'samples in a packet', wholeNumber(1))
    .option('--bitrate <rate>', 'such as 96k', parseBitrate)
    .option('--redundancy <frames>', 'earlier frames to repeat in each packet', wholeNumber(0, 3))
    .option('--name <name>', 'what the others see')
    .addOption(new Option('--token <token>', 'for a server with a secret').env('CELT_TOKEN'))
    .option('--ca <file>', 'certificates to trust, in PEM')
    .option('--live', 'the input keeps real time: never hold it back')
    .option('--no-talk', 'only listen')
    .option('--no-listen', 'only talk')
    .option('--stay', 'go on listening when the input ends')
    .option('-q, --quiet', 'do not say who comes and goes')
    .action(join);
}
