import { InvalidArgumentError } from 'commander';
import { InputError } from '../../common/errors.js';
import { formatNanos } from '../../common/format.js';
import { parseTime } from '../../scenario/units.js';

/** A parser for an option that takes a time with its unit, and gives nanoseconds. */
export function timeOption(least: number): (text: string) => number {
  return (text) => {
    try {
      const nanos = parseTime(text);
      if (nanos >= least) return nanos;
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
    throw new InvalidArgumentError(`It must be at least ${formatNanos(least)}.`);
  };
}
