import { plot, pointer, rect, ruleX, text, tip } from '@observablehq/plot';
import { formatSeconds } from '../../../common/format.js';
import { abridged } from '../abridge.js';
import { INK, type TimelineChart } from '../chart.js';
import { BASE, CHARACTER, HALO, LABEL_LINE, limitMarks, MUTED, scale, TIP } from './axes.js';

const ROW = 58;
const MARGIN = 12;
/** Where a row's band of frames begins and ends; its name is above, and the message's marks are below. */
const [TOP, BOTTOM] = [0.33, 0.83];
/** Frames narrower than this many pixels are drawn without a gap between them. */
const NARROW = 4;

/** The slots' boundaries, if they are far enough apart to see. */
function boundaries(slots: TimelineChart['slots'], left: number, right: number, pixel: number): number[] {
  if (!slots || slots.length < NARROW * pixel) return [];
  const first = slots.boundary + slots.length * Math.ceil((left - slots.boundary) / slots.length);
  return Array.from({ length: Math.ceil((right - first) / slots.length) }, (_, index) => first + index * slots.length);
}

export function drawTimeline({ x, rows, slots, holders, limits }: TimelineChart, width: number): Element {
  const [left, right] = x.domain;
  const inner = width - 2 * MARGIN;
  const pixel = (right - left) / inner;
  const frames = rows.flatMap((row, index) =>
    row.frames.map(([start, length, holder, marked]) => ({
      x1: Math.max(left, start),
      x2: Math.min(right, start + Math.max(pixel / 2, length > NARROW * pixel ? length - pixel : length + pixel / 4)),
      y1: index + TOP,
      y2: index + BOTTOM,
      colour: holders[holder].colour,
      title: `${holders[holder].label}${marked ? ' (this message)' : ''}\nfrom ${formatSeconds(start)}, for ${formatSeconds(length)}`,
      marked,
    })),
  );
  const marks = frames
    .filter(({ marked }) => marked)
    .map(({ x1, x2, y2 }) => ({ x1: Math.min(x1, x2 - 3 * pixel), x2, y1: y2 + 0.03, y2: y2 + 0.12 }));
  const bands = rows.map(({ known: [x1, x2] }, index) => ({ x1, x2, y1: index + TOP, y2: index + BOTTOM }));
  const unknown = bands
    .flatMap((band) => [
      { ...band, x1: left, x2: band.x1 },
      { ...band, x1: band.x2, x2: right },
    ])
    .filter(({ x1, x2 }) => x2 - x1 > 60 * pixel);
  const corners = { x1: 'x1', x2: 'x2', y1: 'y1', y2: 'y2' };
  const rules = limitMarks(limits, x, inner);
  const marginTop = 4 + LABEL_LINE * rules.lines;
  const names = rows.map(({ label }) => abridged(label, Math.floor(inner / CHARACTER)));
  return plot({
    ...BASE,
    width,
    height: marginTop + ROW * rows.length + 36,
    marginTop,
    marginLeft: MARGIN,
    marginRight: MARGIN,
    marginBottom: 36,
    x: { ...scale(x, 'x', inner), grid: false },
    y: { domain: [rows.length, 0], axis: null },
    color: { type: 'identity' },
    marks: [
      rect(bands, { ...corners, fill: '#e6eaf0' }),
      ruleX(boundaries(slots, left, right, pixel), { stroke: 'white', dx: -0.5 }),
      rect(frames, { ...corners, fill: 'colour' }),
      rect(marks, { ...corners, fill: INK }),
      text(unknown, {
        x: ({ x1, x2 }) => (x1 + x2) / 2,
        y: ({ y1, y2 }) => (y1 + y2) / 2,
        text: () => 'not kept',
        fill: MUTED,
      }),
      rules.marks,
      text(names, {
        y: (_, index) => index + TOP,
        text: (name) => name,
        frameAnchor: 'left',
        dy: -9,
        fill: INK,
        fontSize: 12,
        ...HALO,
      }),
      tip(frames, pointer({ ...corners, title: 'title', ...TIP })),
    ],
  });
}
