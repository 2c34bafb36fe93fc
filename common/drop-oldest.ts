/** Bounds a table: deletes the entries that were added first, until at most `most` are left. */
export function dropOldest<Key>(table: Map<Key, unknown> | Set<Key>, most: number): void {
  for (const key of table.keys()) {
    if (table.size <= most) return;
    table.delete(key);
  }
}
