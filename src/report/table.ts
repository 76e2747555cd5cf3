import { printable } from '../common/format.js';

/** Lays rows out in columns under a header. Columns whose cells are all figures are aligned to the right. */
export function table(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const lines = [header.map(printable), ...cells];
  const widths = header.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  const figures = header.map((_, column) => column > 0 && cells.every((row) => /^([-+±<>≥≤]|\d|$)/.test(row[column])));
  const pad = (cell: string, column: number): string =>
    figures[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}
