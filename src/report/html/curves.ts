import { boundCurves, type FlowCurves } from '../../analysis/bounds/curves.js';
import { formatSeconds } from '../../common/format.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Cast } from './cast.js';
import { INK, type LinesChart, type Point } from './chart.js';
import type { Markup } from './markup.js';
import { card, cards, figure, key, remark, section } from './parts.js';

const MOST_POINTS = 200;

/** When a rising curve first reaches `bytes`. */
function timeOf(curve: readonly Point[], bytes: number): number {
  const after = curve.findIndex(([, y]) => y >= bytes * (1 - 1e-12));
  if (after < 1) return after < 0 ? Number.NaN : curve[0][0];
  const [[x0, y0], [x1, y1]] = [curve[after - 1], curve[after]];
  return x0 + ((bytes - y0) / (y1 - y0)) * (x1 - x0);
}

/** The height at which the curves are furthest apart sideways, which is at a corner of one of them. */
function widestAt({ arrival, service }: FlowCurves): number {
  let widest = { bytes: arrival[1][1], width: 0 };
  for (const [, bytes] of [...arrival, ...service]) {
    const width = timeOf(service, bytes) - timeOf(arrival, bytes);
    if (bytes > 0 && width > widest.width * (1 + 1e-9)) widest = { bytes, width };
  }
  return widest.bytes;
}

/** Among thousands of flows, a service curve bends wherever another's burst ends. */
function thinned(points: readonly Point[]): Point[] {
  const step = Math.ceil(points.length / MOST_POINTS);
  return points.filter((_, index) => index < 3 || index % step === 0 || index === points.length - 1);
}

function curvesChart(curves: FlowCurves, bound: number, colour: string): LinesChart {
  const [until, top] = curves.arrival[curves.arrival.length - 1];
  const bytes = widestAt(curves);
  const start = timeOf(curves.arrival, bytes);
  return {
    kind: 'lines',
    height: 220,
    curve: 'linear',
    x: { label: 'Interval', quantity: 'seconds', domain: [0, Math.max(until, 1.1 * (start + bound))] },
    y: { label: 'Wire bytes', quantity: 'bytes', domain: [0, 1.05 * top] },
    series: [
      { label: 'arrival', colour, points: thinned(curves.arrival), filled: true },
      { label: 'service', colour: INK, points: thinned(curves.service), stroke: 'dashed' },
    ],
    limits: [],
    gap: { from: [start, bytes], to: [start + bound, bytes], label: `bound ${formatSeconds(bound)}` },
  };
}

/** `bounds` are the flows' delay bounds. */
export function curvesSection(scenario: Scenario, bounds: readonly (number | null)[], cast: Cast): Markup {
  const title = 'Arrival and service curves';
  const all = boundCurves(scenario);
  const drawn = cast.featured.flatMap((flow) => {
    const [curves, bound] = [all[flow], bounds[flow]];
    if (curves === null || bound === null) return [];
    const chart = curvesChart(curves, bound, cast.colour(flow));
    return [card(cast.label(flow), figure(`${title} of ${cast.names[flow]}`, chart))];
  });
  if (drawn.length === 0)
    return section(
      title,
      '',
      remark(`No flow${cast.others > 0 ? ' drawn here' : ''} has a bound, so there are no curves.`),
    );
  return section(
    title,
    `These are computed, not measured. The widest gap between the two, sideways, is the bound on network delay.${cast.choice}`,
    key({ solid: 'the most that the bucket lets in', dashed: 'the least that the route delivers' }),
    cards(drawn),
  );
}
