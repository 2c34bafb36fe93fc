// Programs written against a release rely on these names. More may come; none may go.
// The names that only types have are checked by test/shipping/package.check.js.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import t from 'tap';
import { collectNames } from './released/collect.js';

const released = JSON.parse(readFileSync(new URL('released/names.json', import.meta.url), 'utf8'));

t.test('every released name is still there', { timeout: 120_000 }, async (t) => {
  const current = await collectNames(resolve(import.meta.dirname, '..'));
  for (const [kind, names] of Object.entries(released)) {
    const missing = names.filter((name) => !current[kind].includes(name));
    t.same(missing, [], `${names.length} ${kind}`);
  }
});
