import { InputError } from '../common/errors.js';
import { printable } from '../common/format.js';

/** The keys and list positions that lead to a value of a scenario. */
export type Path = readonly (string | number)[];

/** A fault in a scenario that knows its path but not yet its line. `onKey` blames the key and not its value. */
export class Problem extends InputError {
  constructor(
    readonly path: Path,
    code: string,
    problem: string,
    remedy: string | undefined,
    readonly onKey = false,
  ) {
    super(code, problem, { key: keyOf(path), remedy });
  }
}

export function fail(path: Path, code: string, problem: string, remedy: string): never {
  throw new Problem(path, code, problem, remedy);
}

const SHOWN_LENGTH = 80;

const shortened = (text: string): string =>
  printable(text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text);

/** A user's text, safe and short enough for a message. */
export const quote = (text: string): string => `"${shortened(text)}"`;

/** A path as users write it, such as `flows[0].bucket.burst`. */
export function keyOf(path: Path): string | undefined {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${shortened(step)}`));
  return path.length > 0 ? steps.join('').replace(/^\./, '') : undefined;
}

export const isMapping = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A value as a message names it. */
export function describe(value: unknown): string {
  if (value === undefined || value === null || value === '') return 'nothing';
  if (Array.isArray(value)) return 'a list';
  return isMapping(value) ? 'a mapping' : quote(String(value));
}
