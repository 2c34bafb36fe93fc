// Makes a fresh clone ready to run: installs what is missing, then builds.
import { existsSync } from 'node:fs';
import { root, run } from './tools.js';

if (!existsSync(`${root}/node_modules/typescript`)) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts'], { shell: process.platform === 'win32' });
}
await import('./build.js');
