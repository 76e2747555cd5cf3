import { printable } from '../../common/format.js';

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}

/** Warnings go to standard error, so that standard output stays the result alone. */
export function warn(warnings: Iterable<string>): void {
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
}
