import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The full path of a program on PATH, or undefined. */
export function findProgram(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** tap options that skip a test, with the reason, when a program is missing. CI never skips. */
export function needs(...names) {
  const missing = names.filter((name) => !findProgram(name));
  return missing.length && !process.env.CI ? { skip: `needs ${missing.join(' and ')} on PATH` } : {};
}
