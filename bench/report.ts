// Tables in Markdown, as the docs have them.

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log([`\n${title}\n`, line(rows[0]), line(rule), ...rows.slice(1).map(line)].join('\n'));
}

export const fixed = (value: number, digits = 2): string => value.toFixed(digits).replace('-', '−');

export type Row = Record<string, number | undefined>;

/** Prints named rows of figures, to three significant digits. */
export function printFigures(title: string, rows: Record<string, Row>): void {
  const columns = [...new Set(Object.values(rows).flatMap(Object.keys))];
  const shown = (value = NaN): string =>
    Number.isNaN(value) ? '' : String(Number.isInteger(value) ? value : Number(value.toPrecision(3)));
  const lines = Object.entries(rows).map(([name, row]) => [name, ...columns.map((column) => shown(row[column]))]);
  printTable(title, [['', ...columns], ...lines]);
}

export const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b).at(Math.floor(share * values.length)) ?? NaN;
