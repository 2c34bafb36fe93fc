import type { RoomClient } from '../../client/room-client.js';
import { report } from '../report.js';

/** How the commonest audio files begin. */
const FILE_SIGNATURES = /^(RIFF|RF64|OggS|fLaC|ID3)/;

/** Sends standard input, and writes the room to standard output. */
export function connectPipes(client: RoomClient, { listens, stays }: { listens: boolean; stays: boolean }): void {
  const { stdin, stdout } = process;
  if (listens) client.pipe(stdout, { end: false });
  stdout.on('error', (error: NodeJS.ErrnoException) =>
    error.code === 'EPIPE' ? void client.leave() : client.destroy(error),
  );
  if (!client.welcome.talk) return;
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
    if ((talked && !stays) || !listens) void client.leave();
  });
}
