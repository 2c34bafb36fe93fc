// Builds dist/ from the sources.
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { writePackageNotices } from './notices.js';
import { removeStale } from './remove-stale.js';
import { QUICK_BUILD_MARK, root, runTool } from './tools.js';

await import('./build-kernels.js');
await import('./build-libopus.js');
runTool('typescript/bin/tsc', ['--build', ...(existsSync(QUICK_BUILD_MARK) ? ['--force'] : [])]);
rmSync(QUICK_BUILD_MARK, { force: true });
const { bundledPackages } = await import('./build-web.js');
writePackageNotices(bundledPackages);
removeStale();
chmodSync(`${root}/dist/src/cli.js`, 0o755);
