import type { Command } from 'commander';
import { type ListenFlags, listenFlags } from '../config.js';
import { type TranscodeFlags, transcodeFlags, transcodeLimitsFrom } from '../transcode-flags.js';

async function serve(flags: ListenFlags & TranscodeFlags): Promise<void> {
  // Loaded here so that the other commands start without Fastify.
  const { createServer } = await import('../server.js');
  const app = createServer({ logger: { level: flags.logLevel }, transcode: transcodeLimitsFrom(flags) });
  try {
    await app.listen({ host: flags.host, port: flags.port });
  } catch (error) {
    await app.close();
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new Error(`port ${flags.port} is in use; choose another with --port`, { cause: error });
  }
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close());
}

export function addServeCommand(program: Command): void {
  const command = program.command('serve').description('run the server').action(serve);
  for (const option of [...listenFlags(), ...transcodeFlags()]) command.addOption(option);
}
