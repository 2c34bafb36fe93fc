// Builds dist/ from the sources.
import { chmodSync, existsSync } from 'node:fs';
import { root, runTool } from './tools.js';

await import('./build-kernels.js');
runTool('typescript/bin/tsc', ['--build']);
await import('./build-web.js');
if (existsSync(`${root}/dist/src/cli.js`)) chmodSync(`${root}/dist/src/cli.js`, 0o755);
