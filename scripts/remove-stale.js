// Removes from dist/ what was compiled from a source that has since been moved or deleted.
import { existsSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { root } from './tools.js';

const COMPILED = /\.(js|d\.ts)(\.map)?$/;
/** Bundles have no source of the same name. scripts/build-web.js clears their folder. */
const BUNDLES = '/web/public';

const hasSource = (path) => ['.ts', '.tsx'].some((ending) => existsSync(root + path.replace(COMPILED, ending)));

export function removeStale(folder = '') {
  for (const entry of readdirSync(`${root}/dist${folder}`, { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory() && path !== BUNDLES) removeStale(path);
    else if (COMPILED.test(path) && !hasSource(path)) rmSync(`${root}/dist${path}`);
  }
  if (readdirSync(`${root}/dist${folder}`).length === 0) rmdirSync(`${root}/dist${folder}`);
}
