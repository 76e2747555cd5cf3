import { dot, plot, pointerY, ruleY, tip } from '@observablehq/plot';
import { formatSeconds } from '../../../common/format.js';
import { abridged } from '../abridge.js';
import type { RangesChart } from '../chart.js';
import { BASE, CHARACTER, limitMarks, scale, TIP } from './axes.js';

const ROW = 26;
const MARGIN_RIGHT = 16;

export function drawRanges({ rows, x, colour, limits }: RangesChart, width: number): Element {
  const labels = rows.map(({ label }) => abridged(label, 14));
  const marginLeft = 12 + CHARACTER * Math.max(...labels.map(({ length }) => length));
  const inner = width - marginLeft - MARGIN_RIGHT;
  const y = (_: unknown, index: number): number => index;
  const title = ({ label, min, p50, p99, max }: RangesChart['rows'][number]): string =>
    [
      label,
      ...Object.entries({ least: min, median: p50, p99, worst: max }).map(
        ([name, value]) => `${name}: ${formatSeconds(value)}`,
      ),
    ].join('\n');
  return plot({
    ...BASE,
    width,
    height: 54 + ROW * rows.length,
    marginLeft,
    marginTop: 18,
    marginRight: MARGIN_RIGHT,
    marginBottom: 36,
    x: scale(x, 'x', inner),
    y: {
      type: 'point',
      domain: [...rows.keys()],
      tickFormat: (index: number) => labels[index],
      tickSize: 0,
      label: null,
    },
    marks: [
      ruleY(rows, { y, x1: 'min', x2: 'max', stroke: colour, strokeWidth: 1.5, marker: 'tick' }),
      ruleY(rows, { y, x1: 'p50', x2: 'p99', stroke: colour, strokeWidth: 8, strokeOpacity: 0.55 }),
      dot(rows, { y, x: 'p50', fill: colour, stroke: 'white', r: 5 }),
      limitMarks(limits, x, inner).marks,
      tip(rows, pointerY({ y, x: 'p50', title, ...TIP })),
    ],
  });
}
