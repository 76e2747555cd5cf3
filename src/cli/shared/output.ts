import { printable } from '../../common/format.js';

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}

const warned = new Set<string>();

/** Prints each warning once, to standard error, so that standard output stays the result alone. */
export function warn(warnings: Iterable<string>): void {
  for (const warning of warnings) {
    if (!warned.has(warning)) console.error(`warning: ${printable(warning)}`);
    warned.add(warning);
  }
}
