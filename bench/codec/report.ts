// Tables in Markdown, as the docs have them.

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log([`\n${title}\n`, line(rows[0]), line(rule), ...rows.slice(1).map(line)].join('\n'));
}

export const fixed = (value: number, digits = 2): string => value.toFixed(digits).replace('-', '−');
