// Makes a clone ready to run: installs what is missing, then builds. With --quick, without checking types.
import { existsSync, readFileSync } from 'node:fs';
import { root, run } from './tools.js';

// After a pull, a package may be missing from a folder that has all the others.
const { dependencies, devDependencies } = JSON.parse(readFileSync(`${root}/package.json`, 'utf8'));
if (Object.keys({ ...dependencies, ...devDependencies }).some((name) => !existsSync(`${root}/node_modules/${name}`))) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts'], { shell: process.platform === 'win32' });
}
await import(process.argv.includes('--quick') ? './build-quick.js' : './build.js');
