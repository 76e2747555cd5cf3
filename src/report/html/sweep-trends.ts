import type { Estimate } from '../../analysis/confidence.js';
import type { SweepFlow, SweepPoint, SweepResult } from '../sweep-result.js';
import type { Cast } from './cast.js';
import type { Axis, TrendChart } from './chart.js';
import { delayAxis } from './distributions.js';
import { type Content, html, type Markup } from './markup.js';
import { card, cards, figure, key, remark, section, tabs } from './parts.js';

const MOST_SETTINGS = 100;
const MOST_CARDS = 48;

type Mark = TrendChart['series'][number]['mark'];

interface Measure {
  readonly label: string;
  readonly quantity: Axis['quantity'];
  readonly series: readonly (readonly [Mark, string, (flow: SweepFlow) => Estimate | number | null])[];
}

const MEASURES: readonly Measure[] = [
  {
    label: 'Message delay',
    quantity: 'seconds',
    series: [
      ['deadline', 'deadline', (flow) => flow.deadline],
      ['triangle', 'worst of any seed', (flow) => flow.delay.worst],
      ['diamond', 'p99', (flow) => flow.delay.p99],
      ['circle', 'mean', (flow) => flow.delay.mean],
    ],
  },
  {
    label: 'Network delay',
    quantity: 'seconds',
    series: [
      ['bound', 'bound', (flow) => flow.bound],
      ['triangle', 'worst of any seed', (flow) => flow.networkDelay.worst],
      ['circle', 'mean', (flow) => flow.networkDelay.mean],
    ],
  },
  { label: 'Throughput', quantity: 'rate', series: [['circle', 'mean', (flow) => flow.throughput]] },
  {
    label: 'Dropped or lost',
    quantity: 'share',
    series: [
      [
        'circle',
        'of all seeds’ messages',
        ({ dropped, lost, offered }) => (offered > 0 ? (dropped + lost) / offered : null),
      ],
    ],
  },
];

const isOrdered = (values: readonly string[]): boolean => values.every((value) => /^[\d.]/.test(value));

/** The points that differ only in the key that is drawn across. */
interface Slice {
  readonly label: string;
  readonly points: SweepPoint[];
}

function slicesOf({ vary, points }: SweepResult, across: string): Slice[] {
  const slices = new Map<string, Slice>();
  for (const point of points) {
    const label = vary
      .filter(({ key }) => key !== across)
      .map(({ key }) => `${key} = ${point.settings[key]}`)
      .join(', ');
    const slice = slices.get(label) ?? { label, points: [] };
    if (slice.points.length < MOST_SETTINGS) slice.points.push(point);
    slices.set(label, slice);
  }
  return [...slices.values()];
}

function seriesOf({ series }: Measure, { points }: Slice, name: string): TrendChart['series'] {
  const flows = points.map((point) => point.flows.find((flow) => flow.name === name));
  return series.map(([mark, label, of]) => ({
    mark,
    label,
    values: flows.flatMap((flow, at) => {
      const value = flow ? of(flow) : null;
      if (value === null) return [];
      return [typeof value === 'number' ? { at, value } : { at, value: value.mean, halfWidth: value.halfWidth }];
    }),
  }));
}

/** A flow's charts share their axis, so that they can be compared. */
function axisOf({ label, quantity }: Measure, series: TrendChart['series']): Axis {
  const figures = series.flatMap(({ values }) =>
    values.flatMap(({ value, halfWidth }) => [value, value + (halfWidth ?? 0)]),
  );
  return quantity === 'seconds'
    ? delayAxis(label, figures)
    : { label, quantity, domain: [0, 1.1 * (Math.max(0, ...figures) || 1)] };
}

export function trendsSection(result: SweepResult, cast: Cast, mostSlices: number): Markup {
  const score = ({ values }: SweepResult['vary'][number]): number =>
    (values.length > 1 && isOrdered(values) ? 1e6 : 0) + values.length;
  const across = result.vary.toSorted((a, b) => score(b) - score(a))[0] ?? {
    key: 'scenario',
    values: [result.scenario],
  };
  const all = slicesOf(result, across.key);
  const slices = all.slice(0, Math.min(mostSlices, Math.ceil(MOST_CARDS / cast.featured.length)));
  const settings = across.values.slice(0, MOST_SETTINGS);
  const chartsOf = (measure: Measure, flow: number): Markup[] => {
    const name = cast.names[flow];
    const series = slices.map((slice) => seriesOf(measure, slice, name));
    const common = { setting: across.key, settings, ordered: isOrdered(settings), colour: cast.colour(flow) };
    const y = axisOf(measure, series.flat());
    return slices.map(({ label }, index) =>
      card(
        html`${cast.label(flow)} <span class="remark">${label}</span>`,
        figure(`${measure.label} of ${name} against ${across.key}`, {
          kind: 'trend',
          ...common,
          y,
          series: series[index],
        }),
      ),
    );
  };
  const panel = (measure: Measure): Content => {
    const rows = cast.featured.map((flow) => chartsOf(measure, flow));
    const marks = measure.series.map(([mark, label]) => [mark === label ? `${mark} level` : mark, label]).reverse();
    return [key(Object.fromEntries(marks)), slices.length > 1 ? rows.map(cards) : cards(rows.flat())];
  };
  return section(
    result.vary.length > 0 ? `Against ${across.key}` : 'Over the seeds',
    `${result.seeds > 1 ? 'Whiskers are 95% confidence intervals.' : ''}${cast.choice}`,
    tabs(MEASURES.map((measure) => ({ label: measure.label, body: panel(measure) }))),
    slices.length < all.length &&
      remark(`The charts show the first ${slices.length} of ${all.length} combinations of the other keys.`),
    settings.length < across.values.length &&
      remark(`The charts show the first ${settings.length} values of ${across.key}.`),
  );
}
