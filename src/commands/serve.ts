import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import type { Command } from 'commander';
import type { FastifyInstance } from 'fastify';
import { type ListenFlags, listenFlags } from '../config.js';
import { type AccessFlags, accessFlags, type RoomFlags, roomFlags } from '../room-flags.js';
import type { ServerOptions } from '../server.js';
import { type TranscodeFlags, transcodeFlags, transcodeLimitsFrom } from '../transcode-flags.js';

async function tlsOf({ tlsCert, tlsKey }: AccessFlags): Promise<ServerOptions['https']> {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey) throw new Error('--tls-cert and --tls-key go together; give both');
  try {
    const files = { cert: await readFile(tlsCert), key: await readFile(tlsKey) };
    createSecureContext(files);
    return files;
  } catch (error) {
    throw new Error(`--tls-cert and --tls-key must be a certificate and its key in PEM: ${(error as Error).message}`, {
      cause: error,
    });
  }
}

/** Participants are told at once, and conversions get some time to finish. A second signal does not wait. */
function stopOnSignals(app: FastifyInstance, graceSeconds: number): void {
  const signals = ['SIGINT', 'SIGTERM'];
  function stop(signal: string): void {
    for (const name of signals) process.off(name, stop);
    app.log.info({ signal }, 'stopping');
    setTimeout(() => app.server.closeAllConnections(), 1000 * graceSeconds).unref();
    void app.close();
  }
  for (const name of signals) process.on(name, stop);
}

async function serve(flags: ListenFlags & TranscodeFlags & RoomFlags & AccessFlags): Promise<void> {
  // Loaded here so that the other commands start without Fastify.
  const { createServer } = await import('../server.js');
  const { host, port, udpPort = port, allowInsecure, allowedOrigins, trustProxy } = flags;
  const app = createServer({
    logger: { level: flags.logLevel },
    https: await tlsOf(flags),
    trustProxy,
    allowInsecure,
    allowedOrigins,
    transcode: transcodeLimitsFrom(flags),
    rooms: { ...flags, udpHost: host, udpPort },
  });
  stopOnSignals(app, flags.stopGrace);
  try {
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code !== 'EADDRINUSE') throw error;
    const flag = syscall === 'bind' && flags.udpPort !== undefined ? '--udp-port' : '--port';
    throw new Error(`port ${flag === '--port' ? port : udpPort} is in use; choose another with ${flag}`, {
      cause: error,
    });
  }
}

export function addServeCommand(program: Command): void {
  const command = program.command('serve').description('run the server').action(serve);
  for (const option of [...listenFlags(), ...accessFlags(), ...roomFlags(), ...transcodeFlags()])
    command.addOption(option);
  command.addHelpText(
    'after',
    '\nWith CELT_SECRET in the environment, every route under /v1 and /metrics needs a token.',
  );
}
