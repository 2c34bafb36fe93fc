export type Row = Record<string, number | undefined>;

/** Prints rows of figures to three significant digits. */
export function printTable(rows: Record<string, Row>): void {
  const rounded = (row: Row): Row =>
    Object.fromEntries(
      Object.entries(row).flatMap(([name, value]) =>
        value === undefined ? [] : [[name, Number.isInteger(value) ? value : Number(value.toPrecision(3))]],
      ),
    );
  console.table(Object.fromEntries(Object.entries(rows).map(([name, row]) => [name, rounded(row)])));
}

export const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b).at(Math.floor(share * values.length)) ?? NaN;
