import { printable } from '../common/format.js';

function cell(value: string | number | null): string {
  if (typeof value !== 'string') return value === null ? '' : String(value);
  // A leading apostrophe keeps a spreadsheet from running a name as a formula.
  const text = printable(value).replace(/^(?='*[=+\-@])/, "'");
  return /[",;]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One CSV line, with its line end. */
export const csvRow = (values: readonly (string | number | null)[]): string => `${values.map(cell).join(',')}\n`;
