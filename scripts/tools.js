import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '..');

/** Runs a command in the project's root, and tells if it succeeded. Unless it `mayFail`, a failure ends this process. */
export function run(command, args, { mayFail = false, ...options } = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) throw error;
  if (status !== 0 && !mayFail) process.exit(status ?? 1);
  return status === 0;
}

/** Runs a script of an installed package. */
export const runTool = (script, args) => run(process.execPath, [`${root}/node_modules/${script}`, ...args]);

/** Exists while dist/ holds files from the quick build, of which tsc's record of its own output knows nothing. */
export const QUICK_BUILD_MARK = `${root}/dist/.quick-build`;
