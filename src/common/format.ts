/** Three significant digits, without an exponent and without trailing zeros. */
export function formatNumber(value: number): string {
  return Math.abs(value) >= 1000 ? Math.round(value).toString() : Number(value.toPrecision(3)).toString();
}

type Scale = readonly (readonly [unit: string, size: number])[];

function scaled(value: number, scale: Scale): string {
  const [unit, size] = scale.findLast(([, step]) => Math.abs(value) >= 0.9995 * step) ?? scale[0];
  return `${formatNumber(value / size)} ${unit}`;
}

const TIMES: Scale = [
  ['ns', 1e-9],
  ['µs', 1e-6],
  ['ms', 1e-3],
  ['s', 1],
];
const SIZES: Scale = [
  ['B', 1],
  ['kB', 1e3],
  ['MB', 1e6],
  ['GB', 1e9],
];

export const formatSeconds = (seconds: number): string => (seconds === 0 ? '0 s' : scaled(seconds, TIMES));
export const formatNanos = (nanos: number): string => formatSeconds(nanos / 1e9);
export const formatBytes = (bytes: number): string => scaled(bytes, SIZES);
/** A queue holds whole bytes, so a bound on it is rounded down, as the buffer to allocate is. */
export const formatBacklog = (bytes: number): string => formatBytes(Math.floor(bytes + 1e-6));
export const formatRate = (bytesPerSecond: number): string => `${formatBytes(bytesPerSecond)}/s`;
export const formatPercent = (fraction: number): string => `${formatNumber(100 * fraction)}%`;
export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Shows control and text-direction characters as escapes, so that a name cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
