// The page keeps one JSON object in each of the browser's stores. With storage turned off it starts afresh each time.
type StoreName = 'localStorage' | 'sessionStorage';

const KEY = 'celt-stream';

export function readStored(name: StoreName): Readonly<Record<string, unknown>> {
  try {
    return { ...(JSON.parse(window[name].getItem(KEY) ?? '{}') as object) };
  } catch {
    return {};
  }
}

/** Undefined removes it. */
export function store(name: StoreName, value: object | undefined): void {
  try {
    if (value) window[name].setItem(KEY, JSON.stringify(value));
    else window[name].removeItem(KEY);
  } catch {
    // Turned off, or full.
  }
}
