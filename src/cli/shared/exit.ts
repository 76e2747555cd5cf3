import { PortError, SlotwireError } from '../../common/errors.js';
import { printable } from '../../common/format.js';

export const EXIT_MISSED = 1;
const EXIT_BAD_INPUT = 2;
const EXIT_PORT = 3;
/** EX_SOFTWARE of sysexits.h: a fault of Slotwire's own must not look like a missed deadline. */
const EXIT_BUG = 70;
export const EXIT_INTERRUPTED = 130;

/** Prints an error and returns the exit code for it. */
export function exitFor(error: unknown): number {
  if (!(error instanceof SlotwireError)) {
    console.error('slotwire: internal error:', error);
    return EXIT_BUG;
  }
  console.error(`slotwire: ${error.message.split('\n').map(printable).join('\n')}`);
  return error instanceof PortError ? EXIT_PORT : EXIT_BAD_INPUT;
}
