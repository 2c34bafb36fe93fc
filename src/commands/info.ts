import type { Command } from 'commander';

export function addInfoCommand(program: Command): void {
  program.command('info').action(() => {
    throw new Error('info is not built yet');
  });
}
