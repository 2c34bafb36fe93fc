/** An option's name without what people spell differently: case, hyphens and underscores. */
const normalized = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** The number of insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

const MAX_NAME_LENGTH = 64;

/**
 * The known name that `name` was probably meant to be: by alias, by spelling, or as a part of it (`rate`).
 *
 * @param aliases Names that other libraries use, each with ours. Those whose target is not in `known` are ignored.
 */
export function nearestName(
  name: string,
  known: readonly string[],
  aliases: Record<string, string> = {},
): string | undefined {
  const wanted = normalized(name.slice(0, MAX_NAME_LENGTH));
  const alias = Object.entries(aliases).find(([from, to]) => normalized(from) === wanted && known.includes(to));
  if (alias) return alias[1];

  const ranked = known
    .map((candidate) => ({ candidate, distance: editDistance(wanted, normalized(candidate)) }))
    .sort((a, b) => a.distance - b.distance);
  const misspelt = ranked.find(({ distance }) => distance <= Math.max(1, Math.floor(wanted.length / 3)));
  const contains = (whole: string, part: string): boolean => part.length >= 4 && whole.includes(part);
  const overlapping = ranked.find(
    ({ candidate }) => contains(normalized(candidate), wanted) || contains(wanted, normalized(candidate)),
  );
  return (misspelt ?? overlapping)?.candidate;
}

/**
 * One message for each option in `given` that is not `known`, naming the nearest known one. An option whose value is
 * `undefined` counts as not given.
 *
 * @param aliases Names that other libraries use, each with ours: `{ rate: 'sampleRate' }`.
 */
export function unknownOptionWarnings(
  given: object,
  known: readonly string[],
  aliases?: Record<string, string>,
): string[] {
  return Object.entries(given)
    .filter(([name, value]) => value !== undefined && !known.includes(name))
    .map(([name]) => {
      const nearest = nearestName(name, known, aliases);
      const advice = nearest ? `Did you mean "${nearest}"?` : `The options are: ${known.join(', ') || 'none'}.`;
      return `Unknown option ${JSON.stringify(name.slice(0, MAX_NAME_LENGTH))} is ignored. ${advice}`;
    });
}
