// The server's log as lines for a person at a terminal.

const LEVEL_NAMES: Readonly<Partial<Record<number, string>>> = { 40: 'warning: ', 50: 'error: ', 60: 'error: ' };
/** What Fastify says of every request. It would bury the news, so only the debug level shows it. */
const ROUTINE = /^(incoming request|request completed|Server listening at )/;
const UNSHOWN_FIELDS = ['level', 'time', 'msg', 'pid', 'hostname', 'reqId', 'err'];

/** Spells out whatever could move the cursor, break the line or reverse the text: callers choose rooms' names. */
export const printable = (text: string): string =>
  text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

function describeFields(fields: object, prefix = ''): string[] {
  return Object.entries(fields).flatMap(([name, value]: [string, unknown]) => {
    if (value === null || value === '' || (!prefix && UNSHOWN_FIELDS.includes(name))) return [];
    if (typeof value === 'object') return describeFields(value, `${prefix}${name}.`);
    const isWord = typeof value === 'string' && /^[\w./:-]+$/.test(value);
    return `${prefix}${name} ${isWord ? value : JSON.stringify(value)}`;
  });
}

/** Turns one line of the JSON log into text; empty for a line that is left out. */
export function readableLine(json: string, verbose: boolean): string {
  const entry = JSON.parse(json) as { level: number; time: number; msg?: string; err?: { stack?: string } };
  const { level, time, msg = '', err } = entry;
  if (!verbose && ROUTINE.test(msg)) return '';
  const details = describeFields(entry).join(', ');
  const head = `${new Date(time).toTimeString().slice(0, 8)} ${LEVEL_NAMES[level] ?? ''}${msg}${details && ` (${details})`}`;
  const trace = err?.stack?.split('\n').map((line) => `    ${line.trim()}`) ?? [];
  return [head, ...trace].map((line) => `${printable(line)}\n`).join('');
}

export const readableLog = (verbose: boolean): { write(json: string): void } => ({
  write: (json) => void process.stdout.write(readableLine(json, verbose)),
});
