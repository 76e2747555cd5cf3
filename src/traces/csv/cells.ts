/** Runs of spaces count as one delimiter. */
export const DELIMITERS = [',', ';', '\t', '|', ' '] as const;

/**
 * Splits a row by RFC 4180, and trims its cells. It gives undefined if the text ends inside quotes.
 * The CSV libraries read either whole files or asynchronous streams, and a simulated clock can wait for neither.
 */
export function splitCells(text: string, delimiter: string): string[] | undefined {
  const line = delimiter === ' ' ? text.trim() : text;
  if (!line.includes('"')) return line.split(delimiter === ' ' ? / +/ : delimiter).map((cell) => cell.trim());
  const cells: string[] = [];
  for (let at = 0; at <= line.length; ) {
    while (line[at] === ' ') at++;
    let close = line[at] === '"' ? closingQuote(line, at + 1, delimiter) : undefined;
    // Saleae writes the byte 0x22 as it is.
    if (close === -1 && ((line[at + 1] ?? delimiter) === delimiter || line.startsWith(' (0x22)', at + 1)))
      close = undefined;
    if (close === -1) return undefined;
    const found = line.indexOf(delimiter, close ?? at);
    const end = found < 0 ? line.length : found;
    cells.push((close === undefined ? line.slice(at, end) : line.slice(at + 1, close).replaceAll('""', '"')).trim());
    at = end + 1;
  }
  return cells;
}

/** A lone quote inside a cell, as older versions of Wireshark write it, does not close the cell. */
function closingQuote(line: string, from: number, delimiter: string): number {
  for (let at = line.indexOf('"', from); at >= 0; at = line.indexOf('"', at + 1)) {
    let next = at + 1;
    while (line[next] === ' ' && delimiter !== ' ') next++;
    if (next === line.length || line[next] === delimiter) return at;
    if (line[at + 1] === '"' && !(line[at - 1] === '\\' && (line[at + 2] ?? delimiter) === delimiter)) at++;
  }
  return -1;
}
