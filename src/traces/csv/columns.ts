import { InputError } from '../../common/errors.js';
import { quoted } from '../notes.js';
import type { ReadContext } from '../record.js';

/** Nanoseconds in each unit of time, by the ways in which people spell it. */
const TIME_SPELLINGS: readonly (readonly [RegExp, number])[] = [
  [/^(ns|nsecs?|nanos|nanoseconds?)$/, 1],
  [/^([uµμ]s|[uµμ]secs?|micros|microseconds?)$/, 1e3],
  [/^(ms|msecs?|millis|milliseconds?)$/, 1e6],
  [/^(s|secs?|seconds?)$/, 1e9],
  [/^(mins?|minutes?)$/, 60e9],
  [/^(h|hrs?|hours?)$/, 3600e9],
];
const SIZE_SPELLINGS: readonly (readonly [RegExp, number])[] = [
  [/^(b|bytes?|octets?)$/, 1],
  [/^bits?$/, 1 / 8],
  [/^(kb|kbytes?|kilobytes?)$/, 1e3],
  [/^kib$/, 2 ** 10],
  [/^kbits?$/, 125],
  [/^(mb|megabytes?)$/, 1e6],
  [/^mib$/, 2 ** 20],
  [/^mbits?$/, 125e3],
  [/^(gb|gigabytes?)$/, 1e9],
  [/^gib$/, 2 ** 30],
];

export const timeUnitOf = (word: string): number | undefined =>
  TIME_SPELLINGS.find(([spelling]) => spelling.test(word.toLowerCase()))?.[1];
export const sizeUnitOf = (word: string): number | undefined =>
  SIZE_SPELLINGS.find(([spelling]) => spelling.test(word.toLowerCase()))?.[1];

/** A title's words in lower case: `startTime [ms]` gives start, time and ms. */
export const wordsOf = (title: string): string[] =>
  title
    .normalize('NFKC')
    .replace(/([a-z]{2})([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);

/** The unit that a title names. In `length bytes` and `time seconds` it is the last such word. */
export const unitIn = (title: string, unitOf: (word: string) => number | undefined): number | undefined =>
  wordsOf(title)
    .map(unitOf)
    .findLast((unit) => unit !== undefined);

/** True if a title in which no known unit was found seems to name another. */
export function hasStrangeUnit(title: string): boolean {
  const bracketed = /[[(]\s*([^\s\])]{1,12})\s*[\])]/.exec(title)?.[1];
  if (bracketed !== undefined) return !/^(utc|gmt)$/i.test(bracketed);
  return wordsOf(title).some((word) => /^(ps|days|ticks|cycles|samples|d?words|blocks|frames|packets)$/.test(word));
}

/** A title without its brackets and units, unless a unit is all that it has. */
export function stem(title: string): string {
  const words = wordsOf(title.replace(/\([^()]*\)|\[[^[\]]*\]/g, ' '));
  const named = words.filter((word) => word !== 'in' && !timeUnitOf(word) && !sizeUnitOf(word));
  return (named.length > 0 ? named : words).join(' ');
}

export type Role = 'time' | 'size' | 'flow';

/** For each role, the titles that may have it, best first. Two columns of the best rank that is found are ambiguous. */
const RANKS: Readonly<Record<Role, readonly RegExp[]>> = {
  time: [
    /^(submitted|frame time epoch)$/,
    /^frame time relative$/,
    /^(time|time ?stamp|date ?time|t|ts|at|start time|frame time|ws col time)$/,
    /^(?!.*\b(delta|diff|gap|inter|interval|previous|live|trip|zone|response)\b).*\b(time|timestamp|epoch|elapsed|arrival)\b/,
    /^(seconds|secs?|millis|milliseconds|micros|microseconds|nanos|nanoseconds|ms|us|ns|utc|start|sent|when|date)$/,
  ],
  size: [
    /^frame len$/,
    /^(size|length|len|bytes)$/,
    /^(?!.*\b(window|header|hdr|buffer|queue)\b).*\b(size|length|len)\b/,
    /^(n ?bytes|num|byte count|octets|bits|payload)$/,
  ],
  flow: [
    /^flow( ?(name|id))?$/,
    /^(stream|topic|channel|session)( ?(name|id))?$/,
    /^(name|(msg|message|can) ?(name|id|type))$/,
  ],
};

export function candidates(titles: readonly string[], role: Role): number[] {
  // `Length (ms)` and `bytes/s` are no sizes.
  const fitting = titles.map((title) => (role === 'size' && unitIn(title, timeUnitOf) !== undefined ? '' : title));
  const stems = fitting.map(stem);
  for (const rank of RANKS[role]) {
    const found = stems.flatMap((name, column) => (rank.test(name) ? [column] : []));
    if (found.length > 0) return found;
  }
  return role === 'size' ? fitting.flatMap((title, column) => (/(\b|_)bytes\b/i.test(title) ? [column] : [])) : [];
}

/** The column that an option names, by title or by position; -1 if there is none. */
export function namedColumn(titles: readonly string[], name: string): number {
  const words = wordsOf(name).join(' ');
  const exact = titles.findIndex((title) => wordsOf(title).join(' ') === words);
  if (/^\d+$/.test(name)) return Number(name) <= titles.length ? Number(name) - 1 : exact;
  return exact >= 0 ? exact : titles.findIndex((title) => stem(title) === words);
}

/** The column that has a role, or -1 if none has. */
export function chooseColumn(titles: readonly string[], role: Role, line: number, context: ReadContext): number {
  const { file } = context;
  const name = context.options[`${role}Column`];
  if (name !== undefined) {
    const column = namedColumn(titles, name);
    if (column >= 0) return column;
    const remedy = `Give --${role}-column one of ${titles.slice(0, 20).map(quoted).join(', ')}, or a position from 1.`;
    throw new InputError('trace-no-column', `there is no column ${quoted(name)}`, { file, line, remedy });
  }
  const found = candidates(titles, role);
  if (found.length <= 1) return found[0] ?? -1;
  const names = found.slice(0, 5).map((column) => `${quoted(titles[column])} (column ${column + 1})`);
  throw new InputError('trace-ambiguous', `the ${role} could be ${names.join(' or ')}`, {
    file,
    line,
    remedy: `Choose one with --${role}-column.`,
  });
}
