import { areaY, dot, line, link, type Markish, plot, pointer, text, tip } from '@observablehq/plot';
import { INK, type LinesChart } from '../chart.js';
import { BASE, DASHES, FORMATS, HALO, LABEL_LINE, limitMarks, scale, TIP } from './axes.js';

const MARGIN_RIGHT = 12;
const MARGIN_BOTTOM = 36;

interface Sample {
  readonly x: number;
  readonly value: number;
  readonly low: number;
  readonly high: number;
  readonly label: string;
}

function samplesOf({ series, stacked, y }: LinesChart): Sample[][] {
  const heights: number[] = [];
  return series.map(({ points, label }) =>
    points.map(([x, value], index) => {
      if (!stacked) return { x, value, label, low: y.domain[0], high: value };
      const low = heights[index] ?? 0;
      heights[index] = low + value;
      return { x, value, label, low, high: low + value };
    }),
  );
}

function gapMarks({ gap }: LinesChart): Markish[] {
  if (!gap) return [];
  const { from, to, label } = gap;
  return [
    link([gap], { x1: from[0], y1: from[1], x2: to[0], y2: to[1], stroke: INK, strokeWidth: 1.5 }),
    dot([from, to], { fill: INK, r: 2.5 }),
    text([gap], {
      x: from[0],
      y: from[1],
      text: () => label,
      textAnchor: 'start',
      dx: 6,
      dy: 10,
      fill: INK,
      fontWeight: 600,
      ...HALO,
    }),
  ];
}

export function drawLines(chart: LinesChart, width: number): Element {
  const { x, y, curve, series, stacked, height } = chart;
  const marginLeft = y.log ? 56 : 40;
  const inner = width - marginLeft - MARGIN_RIGHT;
  const limits = limitMarks(chart.limits, x, inner);
  const marginTop = 22 + LABEL_LINE * (y.log ? Math.max(1, limits.lines) : limits.lines);
  const samples = samplesOf(chart);
  const shapes = series.flatMap(({ colour, filled, stroke = 'solid' }, index): Markish[] => {
    const area = { x: 'x', y1: 'low', y2: 'high', curve, fill: colour, fillOpacity: stacked ? 0.9 : 0.16, clip: true };
    if (stacked) return [areaY(samples[index], area)];
    const strokeWidth = stroke !== 'solid' || curve === 'step-after' ? 1.2 : 2.4;
    const outline = { x: 'x', y: 'high', curve, stroke: colour, strokeWidth, strokeDasharray: DASHES[stroke] };
    const overruns = samples[index].some((sample) => sample.x > x.domain[1] * 1.001);
    return [filled ? areaY(samples[index], area) : null, line(samples[index], { ...outline, clip: overruns })];
  });
  const title = (sample: Sample): string =>
    `${sample.label}\n${x.label}: ${FORMATS[x.quantity](sample.x)}\n${y.label}: ${FORMATS[y.quantity](sample.value)}`;
  return plot({
    ...BASE,
    width,
    height,
    marginLeft,
    marginTop,
    marginRight: MARGIN_RIGHT,
    marginBottom: MARGIN_BOTTOM,
    x: scale(x, 'x', inner),
    y: scale(y, 'y', height - marginTop - MARGIN_BOTTOM),
    marks: [shapes, limits.marks, gapMarks(chart), tip(samples.flat(), pointer({ x: 'x', y: 'high', title, ...TIP }))],
  });
}
