import { type Markish, type PlotOptions, ruleX, ruleY, type ScaleOptions, text } from '@observablehq/plot';
import { formatBytes, formatPercent, formatRate, formatSeconds } from '../../../common/format.js';
import { ALARM, type Axis, INK, type Limit, type Quantity, type Stroke } from '../chart.js';

export const MUTED = '#5d6877';
/** The mean width of a character of a label, in pixels. */
export const CHARACTER = 6.6;
export const DASHES: Readonly<Record<Stroke, string | undefined>> = {
  solid: undefined,
  dashed: '5 3',
  dotted: '1.5 3',
};
export const BASE: PlotOptions = {
  style: { fontSize: '11px', fontFamily: 'inherit', color: MUTED, overflow: 'visible' },
};
export const TIP = { fill: 'white', stroke: MUTED, fontSize: 12, lineWidth: 22 } as const;

export const FORMATS: Readonly<Record<Quantity, (value: number) => string>> = {
  seconds: formatSeconds,
  bytes: formatBytes,
  rate: formatRate,
  share: formatPercent,
};

const UNITS: Readonly<Record<Quantity, Readonly<Record<string, number>>>> = {
  seconds: { ns: 1e-9, µs: 1e-6, ms: 1e-3, s: 1 },
  bytes: { B: 1, kB: 1e3, MB: 1e6, GB: 1e9 },
  rate: { 'B/s': 1, 'kB/s': 1e3, 'MB/s': 1e6, 'GB/s': 1e9 },
  share: { '%': 0.01 },
};

/** Powers of ten, thinned out to at most `most`, with three times each if there is room. */
function decades([low, high]: Axis['domain'], most: number): number[] {
  const [first, last] = [Math.floor(Math.log10(low)), Math.floor(Math.log10(high) + 1e-9)];
  const inside = (ticks: number[]): number[] => ticks.filter((tick) => tick >= low && tick <= high * (1 + 1e-9));
  const powers = Array.from({ length: last - first + 1 }, (_, index) => 10 ** (last - index));
  const halves = inside(powers.flatMap((power) => [3 * power, power]));
  const step = Math.ceil(inside(powers).length / most);
  return halves.length <= most ? halves : inside(powers).filter((_, index) => index % step === 0);
}

/** A linear axis has one unit, in its label. On a logarithmic one, each tick has its own as well. */
export function scale(axis: Axis, direction: 'x' | 'y', pixels: number): ScaleOptions {
  const { label, quantity, domain, log } = axis;
  const most = Math.max(3, Math.floor(pixels / (direction === 'x' ? 70 : 32)));
  const place = direction === 'x' ? ({ labelAnchor: 'center', labelOffset: 33 } as const) : {};
  const common = { domain: [...domain], grid: true, labelArrow: 'none', tickSize: 3, ...place } as const;
  if (log) {
    const unit = quantity === 'share' ? '%, log' : 'log scale';
    return {
      ...common,
      type: 'log',
      label: `${label} (${unit})`,
      ticks: decades(domain, most + 1),
      tickFormat: FORMATS[quantity],
    };
  }
  const units = Object.entries(UNITS[quantity]);
  const [unit, size] = units.findLast(([, step]) => Math.max(-domain[0], domain[1]) >= 2 * step) ?? units[0];
  const tickFormat = (value: number): string => String(Number((value / size).toPrecision(9)));
  return { ...common, type: 'linear', label: `${label} (${unit})`, ticks: most, tickFormat };
}

/** How far along an axis a value is, from 0 to 1. */
export function along({ domain: [low, high], log }: Axis, value: number): number {
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

export const LIMIT_COLOURS = { deadline: ALARM, bound: INK, moment: MUTED } as const;
/** A bound is dashed like the network delay that it applies to. */
export const LIMIT_DASHES = { deadline: undefined, bound: DASHES.dashed, moment: undefined } as const;
export const HALO = { stroke: 'white', strokeWidth: 3.5, paintOrder: 'stroke' } as const;
export const LABEL_LINE = 13;

/** Rules with their labels. Those across x are named above the chart, each on the lowest line that has room. */
export function limitMarks(limits: readonly Limit[], x: Axis, pixels: number): { marks: Markish[]; lines: number } {
  const taken: [number, number][][] = [];
  const marks = limits.flatMap(({ kind, label, axis, value }): Markish[] => {
    const colour = LIMIT_COLOURS[kind];
    const rule = { stroke: colour, strokeWidth: kind === 'moment' ? 1 : 1.5, strokeDasharray: LIMIT_DASHES[kind] };
    const words = { text: () => label, fill: colour, fontWeight: 600, ...HALO };
    if (axis === 'y')
      return [ruleY([value], rule), text([value], { ...words, y: value, frameAnchor: 'right', dy: -8 })];
    const [at, width] = [along(x, value) * pixels, label.length * CHARACTER];
    const left = Math.max(0, Math.min(at - width / 2, pixels - width));
    let line = taken.findIndex((spans) => spans.every(([from, to]) => left > to + 4 || left + width < from - 4));
    if (line < 0) line = taken.push([]) - 1;
    taken[line].push([left, left + width]);
    const place = { x: value, frameAnchor: 'top', dx: left + width / 2 - at, dy: -LABEL_LINE * (line + 1) } as const;
    return [ruleX([value], rule), text([value], { ...words, ...place })];
  });
  return { marks, lines: taken.length };
}
