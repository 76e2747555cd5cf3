import { quoted } from '../notes.js';
import type { ReadOptions } from '../selection.js';
import type { Table } from './table.js';

type Mark = NonNullable<ReadOptions['decimal']>;

const PLAIN = /^-?\d+$/;
const PLAIN_DECIMAL = /^-?\d+(?:\.\d+)?$/;
/** A number, with any marks in it, and perhaps a unit. Spreadsheets keep text from changing with ' or =" ". */
const QUANTITY = /^(?:'|=")?([+\-−]?[\d.,](?:[\d.,'’_\s]*[\d.,])?(?:e[+-]?\d+)?)\s*(\p{L}*)"?$/iu;
/** Such as 1,234: a thousand times more in one country than in the next. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const NOTATIONS: Readonly<Record<Mark, RegExp>> = {
  point: /^[+-]?(\d*|[1-9]\d{0,2}([,'’_\s]\d{3})+)(\.\d*)?(e[+-]?\d+)?$/i,
  comma: /^[+-]?(\d*|[1-9]\d{0,2}([.'’_\s]\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};

/** The decimal mark that a number proves, by being valid in one notation only. */
function provenMark(number: string): Mark | undefined {
  const point = NOTATIONS.point.test(number);
  return point === NOTATIONS.comma.test(number) ? undefined : point ? 'point' : 'comma';
}

/** Reads the numbers of a table in the one notation that the table uses. */
export class Numbers {
  /** The unit that followed the last number read, or ''. */
  unit = '';
  private mark: Mark | undefined;

  constructor(
    private readonly table: Table,
    columns: readonly number[],
    chosen: Mark | undefined,
  ) {
    const numbers = table.sample.flatMap((row) =>
      columns.flatMap((column) => QUANTITY.exec(row[column] ?? '')?.[1] ?? []),
    );
    this.mark = chosen ?? numbers.map(provenMark).find(Boolean);
  }

  /**
   * The cell as JavaScript writes numbers, or undefined if it holds none. `whole` says that it counts whole things, so
   * that the mark in 1,234 parts thousands unless it is the table's decimal mark.
   */
  read(cell: string, whole = false): string | undefined {
    this.unit = '';
    if ((this.mark === 'point' && !whole ? PLAIN_DECIMAL : PLAIN).test(cell)) return cell;
    const match = QUANTITY.exec(cell.normalize('NFKC'));
    if (!match || !/\d/.test(match[1])) return undefined;
    const number = match[1].replace('−', '-');
    this.unit = match[2];
    if (!/[.,]/.test(number)) return NOTATIONS.point.test(number) ? number.replace(/['’_\s]/g, '') : undefined;
    const isDecimal = this.mark !== undefined && number.includes(this.mark === 'point' ? '.' : ',');
    if (whole && !isDecimal && this.unit === '' && EITHER.test(number) && !number.endsWith('000'))
      return number.replace(/[.,]/, '');
    this.mark ??= provenMark(number);
    const mark = this.mark ?? this.customaryMark(number);
    if (NOTATIONS[mark].test(number)) {
      return mark === 'point' ? number.replace(/[,'’_\s]/g, '') : number.replace(/[.'’_\s]/g, '').replace(',', '.');
    }
    if (provenMark(number) === undefined) return undefined;
    throw this.table.error(
      'trace-ambiguous',
      `${quoted(cell)} does not have the decimal ${mark} that this table is read with`,
      'Write all numbers in one way, and name it with --decimal point or --decimal comma.',
    );
  }

  /** Semicolons go with decimal commas, and the other delimiters with points. A mark against that custom is unclear. */
  private customaryMark(number: string): Mark {
    const mark = this.table.header.delimiter === ';' ? 'comma' : 'point';
    if (!EITHER.test(number) || number.includes(mark === 'comma' ? ',' : '.')) return mark;
    throw this.table.error(
      'trace-ambiguous',
      `the mark in ${quoted(number)} could begin the decimals or part the thousands`,
      'Say which mark begins the decimals, with --decimal point or --decimal comma.',
    );
  }
}
