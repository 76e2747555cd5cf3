import { InputError } from '../common/errors.js';
import { LIMITS } from './limits.js';
import { quote } from './problem.js';

/** A size or rate in bytes, or in frames, whose worth depends on where it stands. */
export interface Amount {
  readonly value: number;
  readonly inFrames: boolean;
}

export const inBytes = (amount: Amount, frameBytes: number): number =>
  amount.inFrames ? tidy(amount.value * frameBytes) : amount.value;

/** Drops the binary noise of a product such as 1.1 × 1000. */
const tidy = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(15)));

const table = (...rows: readonly (readonly [string, number])[]): ReadonlyMap<string, number> =>
  new Map(rows.flatMap(([spellings, worth]) => spellings.split(' ').map((unit) => [unit, worth] as const)));

const NANOS = table(
  ['ns nsec nanosecond nanoseconds', 1],
  ['us μs usec μsec microsecond microseconds', 1e3],
  ['ms msec millisecond milliseconds', 1e6],
  ['s sec secs second seconds', 1e9],
  ['min mins minute minutes', 60e9],
  ['h hr hrs hour hours', 3600e9],
  ['d day days', 86_400e9],
);
/** Here the case tells bytes from bits. */
const BYTE_SYMBOLS = table(['B', 1], ['kB', 1e3], ['MB', 1e6], ['GB', 1e9]);
const BYTE_WORDS = table(['byte bytes', 1], ['kib', 2 ** 10], ['mib', 2 ** 20], ['gib', 2 ** 30]);
const BIT_WORDS = table(['bit bits', 1 / 8], ['kbit kbits', 1e3 / 8], ['mbit mbits', 1e6 / 8], ['gbit gbits', 1e9 / 8]);
const HERTZ = table(['hz Hz HZ', 1], ['khz kHz KHz KHZ', 1e3], ['MHz MHZ', 1e6]);
const DRIFTS = table(['ppb', 1e-9], ['ppm', 1e-6], ['%', 1e-2]);

const LONGEST_QUANTITY = 100;
const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)$/is;

function refuse(code: string, problem: string, remedy: string): never {
  throw new InputError(code, problem, { remedy });
}

/** Splits a quantity. NFKC turns the micro sign into mu, and no-break spaces and wide digits into plain ones. */
function split(text: string, kind: string, example: string): [value: number, unit: string] {
  const plain = (text.length > LONGEST_QUANTITY ? '' : text)
    .normalize('NFKC')
    .trim()
    .replace('\u2212', '-')
    .replace(/(?<=\d)[ _'’](?=\d{3}(?!\d))/g, '');
  if (/^[-+]?[\d.]*,\d/.test(plain)) {
    const readings = [plain.replaceAll('.', '').replace(',', '.'), plain.replaceAll(',', '')];
    refuse(
      'ambiguous-number',
      `${quote(text)} is ambiguous: a comma may mark decimals or thousands`,
      `Write ${readings
        .filter((reading) => !reading.includes(','))
        .map(quote)
        .join(' or ')}.`,
    );
  }
  const match = NUMBER.exec(plain);
  if (!match || !Number.isFinite(Number(match[1]))) {
    refuse('bad-value', `${quote(text)} is not ${kind}`, `Write it like ${example}.`);
  }
  return [Number(match[1]) + 0, match[2].replace(/\s+per\s+|\s*\/\s*|^per\s+/i, '/')];
}

function badUnit(text: string, unit: string, kind: string, units: string): never {
  if (unit === '') {
    const example = `${text.trim()}${units.split(',')[0]}`;
    refuse(
      'missing-unit',
      `${quote(text)} has no unit`,
      `Write it like ${example}. The units of ${kind} are ${units}.`,
    );
  }
  refuse('wrong-unit', `${quote(text)} is not ${kind}: ${quote(unit)} is the wrong unit`, `Use one of ${units}.`);
}

/** A plain number, such as `4`, `1e-4` or `115_200`. */
export function parseNumber(text: string): number {
  if (/^0x[\da-f]{1,13}$/i.test(text)) return Number(text);
  const [value, unit] = split(text, 'a number', '4 or 0.5');
  if (unit !== '')
    refuse('wrong-unit', `${quote(text)} is not a plain number`, 'Write it in full, with no unit or prefix.');
  return value;
}

/** A number, or a percentage such as `10%`. */
export const parseFraction = (text: string): number =>
  text.trimEnd().endsWith('%') ? tidy(parseNumber(text.trimEnd().slice(0, -1)) / 100) : parseNumber(text);

/** A time that may be negative, in whole nanoseconds. */
export function parseSignedTime(text: string): number {
  const [value, unit] = split(text, 'a time', '50ms');
  if (value === 0 && unit === '') return 0;
  if (unit.toLowerCase() === 'm') refuse('ambiguous-unit', `${quote(text)} is ambiguous`, 'Write ms or min.');
  const worth = NANOS.get(unit.toLowerCase()) ?? badUnit(text, unit, 'a time', 's, ms, us, ns, min, h');
  if (Math.abs(value * worth) > LIMITS.nanos) {
    refuse('limit', `${quote(text)} is beyond the limit of 30 days`, 'Use at most 720h.');
  }
  if (value !== 0 && Math.abs(value * worth) < 0.5) {
    refuse('out-of-range', `${quote(text)} is less than a nanosecond`, 'Use at least 1ns.');
  }
  return Math.round(value * worth);
}

function notNegative(text: string, value: number): number {
  if (value < 0) refuse('out-of-range', `${quote(text)} is negative`, 'Use a positive value.');
  if (!Number.isFinite(value)) refuse('limit', `${quote(text)} is too large`, 'Use a smaller value.');
  return tidy(value);
}

/** A time such as `50ms`, in whole nanoseconds. */
export const parseTime = (text: string): number => notNegative(text, parseSignedTime(text));

/** `per` is the rest of a rate's unit, for the remedy. */
function bytesIn(text: string, unit: string, per: string): number | undefined {
  const worth = BYTE_SYMBOLS.get(unit) ?? BYTE_WORDS.get(unit.toLowerCase());
  if (worth !== undefined || !/^[kmg]?b$/i.test(unit)) return worth;
  const prefix = unit.slice(0, -1).toUpperCase();
  const decimal = prefix === 'K' ? 'k' : prefix;
  const readings = [`${decimal}B${per} for bytes`];
  if (prefix) readings.push(`${prefix}iB${per} for powers of 1024`);
  if (per) readings.push(`${decimal}bit${per} for bits`);
  const doubt = unit === 'KB' ? '1000 or 1024 bytes' : 'bits or bytes';
  return refuse(
    'ambiguous-unit',
    `${quote(text)} is ambiguous: ${unit} may mean ${doubt}`,
    `Write ${readings.join(', or ')}.`,
  );
}

const isFrames = (unit: string): boolean => /^frames?$/i.test(unit);

/** A size such as `16kB` or `2 frames`. */
export function parseSizeAmount(text: string): Amount {
  const [value, unit] = split(text, 'a size', '32B');
  const worth = isFrames(unit) || (value === 0 && unit === '') ? 1 : bytesIn(text, unit, '');
  if (worth === undefined) badUnit(text, unit, 'a size', 'B, kB, KiB, MB, MiB, frames');
  return { value: notNegative(text, value * worth), inFrames: isFrames(unit) };
}

/** Splits `kB/s` into `kB` and how many of its time unit make a second. */
function splitRate(unit: string): [counted: string, perSecond: number] | undefined {
  const [counted, time = '', ...rest] = unit.split('/');
  const nanos = NANOS.get(time.toLowerCase());
  return nanos === undefined || rest.length > 0 ? undefined : [counted, 1e9 / nanos];
}

/** A data rate such as `9600bit/s` or `12 frames/s`, for a second. */
export function parseRateAmount(text: string): Amount {
  const [value, written] = split(text, 'a data rate', '5kB/s');
  const unit = written.replace(/^([kKMG]?)bps$/, '$1bit/s').replace(/^([kKMG]?)Bps$/, '$1B/s');
  const [counted, perSecond] = splitRate(unit) ?? ['', 1];
  const worth = isFrames(counted) ? 1 : (BIT_WORDS.get(counted.toLowerCase()) ?? bytesIn(text, counted, '/s'));
  if (worth === undefined) badUnit(text, written, 'a data rate', 'B/s, kB/s, bit/s, kbit/s, Mbit/s, frames/s');
  return { value: notNegative(text, value * worth * perSecond), inFrames: isFrames(counted) };
}

function resolved(text: string, amount: Amount, frameBytes: number | undefined): number {
  if (frameBytes !== undefined || !amount.inFrames) return inBytes(amount, frameBytes ?? 0);
  return refuse('wrong-unit', `${quote(text)} is in frames, which have no size here`, 'Give it in bytes.');
}

/** A size in bytes. `frames` is a unit only if `frameBytes` is given. */
export const parseSize = (text: string, frameBytes?: number): number =>
  resolved(text, parseSizeAmount(text), frameBytes);

/** A data rate in bytes a second. `frames/s` is a unit only if `frameBytes` is given. */
export const parseRate = (text: string, frameBytes?: number): number =>
  resolved(text, parseRateAmount(text), frameBytes);

/** A message rate such as `5/s` or `50Hz`, for a second. */
export function parseFrequency(text: string): number {
  const [value, unit] = split(text, 'a message rate', '5/s');
  const worth = HERTZ.get(unit) ?? (/^(messages?|msgs?)?\//i.test(unit) ? splitRate(unit)?.[1] : undefined);
  return notNegative(text, value * (worth ?? badUnit(text, unit, 'a message rate', '/s, /min, Hz, kHz')));
}

/** A clock's error such as `-100ppm`, as a fraction. */
export function parseDrift(text: string): number {
  const [value, unit] = split(text, 'a drift', '100ppm');
  if (value === 0 && unit === '') return 0;
  return tidy(value * (DRIFTS.get(unit.toLowerCase()) ?? badUnit(text, unit, 'a drift', 'ppm, ppb, %')));
}
