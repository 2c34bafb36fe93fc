/** Wraps a table builder so that it runs once for each set of arguments. */
export function cached<Keys extends (number | string)[], Value>(
  build: (...keys: Keys) => Value,
): (...keys: Keys) => Value {
  const values = new Map<string, Value>();
  return (...keys) => {
    const key = keys.join();
    const value = values.get(key) ?? build(...keys);
    values.set(key, value);
    return value;
  };
}
