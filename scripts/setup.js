// Makes a fresh clone ready to run: installs what is missing, then builds. With --quick, without checking types.
import { existsSync } from 'node:fs';
import { root, run } from './tools.js';

if (!existsSync(`${root}/node_modules/typescript`)) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts'], { shell: process.platform === 'win32' });
}
await import(process.argv.includes('--quick') ? './build-quick.js' : './build.js');
