import { formatPercent, formatRate, formatSeconds, plural } from '../../common/format.js';
import type { SweepFlow, SweepPoint, SweepResult } from '../sweep-result.js';
import { FLOW_COLUMNS, flowCells, settingsOf, sweepConditions, withInterval } from '../sweep-text.js';
import { abridged } from './abridge.js';
import { Cast, ranked } from './cast.js';
import { type Content, html, type Markup } from './markup.js';
import { type Page, type Room, writePage } from './page.js';
import { badge, type Column, count, overflow, remark, section, TWO_DELAYS, table, time } from './parts.js';
import { badges, concern, DELAY_COLUMNS, limitCells } from './run-verdict.js';
import { trendsSection } from './sweep-trends.js';

const LONGEST_SETTING = 200;

/** Flows are known by name, since a sweep may vary which there are. */
function castOf({ points }: SweepResult, most: number): Cast {
  const flows = new Map<string, { concern: number; volume: number }>();
  for (const flow of points.flatMap((point) => point.flows)) {
    const seen = flows.get(flow.name) ?? { concern: 0, volume: 0 };
    flows.set(flow.name, {
      concern: Math.max(seen.concern, concern(flow, flow.delay.worst)),
      volume: seen.volume + flow.throughput.mean,
    });
  }
  const scores = [...flows.values()];
  return new Cast(
    [...flows.keys()],
    scores.map(({ concern }) => concern),
    scores.map(({ volume }) => volume),
    most,
  );
}

const keyColumns = ({ vary }: SweepResult): Column[] =>
  vary.map(({ key }) => ({ title: key, text: true, titled: true }));

/** A flow's figure at its best point and at its worst. */
function range(figures: readonly (number | null)[], format: (figure: number) => string): string {
  const known = figures.filter((figure) => figure !== null).sort((a, b) => a - b);
  if (known.length === 0) return time(null);
  const span = [...new Set([known[0], known[known.length - 1]].map(format))].join(' to ');
  return known.length < figures.length ? `${span}, or none` : span;
}

function standing(flows: readonly SweepFlow[]): Parameters<typeof badge> {
  const at = (some: readonly SweepFlow[]): string => `at ${count(some.length)} of ${plural(flows.length, 'point')}`;
  const [broken, missed] = [flows.filter((flow) => flow.boundBroken), flows.filter((flow) => flow.missed > 0)];
  if (broken.length > 0) return ['bad', `bound broken ${at(broken)}`];
  if (missed.length > 0) return ['bad', `missed ${at(missed)}`];
  if (flows.every((flow) => flow.delivered === 0)) return ['plain', 'none delivered'];
  return flows.some((flow) => flow.deadline !== null) ? ['good', 'always on time'] : ['plain', 'no deadline'];
}

function verdicts({ points }: SweepResult, cast: Cast, room: Room): Markup {
  const { shown, rest } = cast.split(room.rows);
  const rows = shown.map((id) => {
    const flows = points.flatMap((point) => point.flows.find(({ name }) => name === cast.names[id]) ?? []);
    const figures = flows.map(({ delay, deadline, networkDelay, bound }) => [
      delay.worst,
      deadline,
      networkDelay.worst,
      bound,
    ]);
    return [
      cast.label(id),
      badge(...standing(flows)),
      ...figures[0].map((_, column) =>
        range(
          figures.map((row) => row[column]),
          formatSeconds,
        ),
      ),
      range(
        flows.map(({ dropped, lost, offered }) => (dropped + lost) / Math.max(1, offered)),
        formatPercent,
      ),
    ];
  });
  const limits = [...DELAY_COLUMNS.slice(2), { title: 'Dropped or lost' }].map((column) => ({ ...column, wide: true }));
  return html`<section>${table([{ title: 'Flow', text: true }, { title: 'Verdict', text: true }, ...limits], rows)}
    ${remark([`A range covers the points of the sweep. `, rest.length > 0 && `${count(rest.length)} flows of less concern are left out here. `, TWO_DELAYS])}</section>`;
}

function pointsSection(result: SweepResult, cast: Cast, room: Room): Markup {
  const ids = new Map(cast.names.map((name, id) => [name, id]));
  const idOf = ({ name }: SweepFlow): number => ids.get(name) as number;
  const pairs = result.points.flatMap((point) => point.flows.map((flow) => ({ point, flow })));
  const fits = pairs.length <= room.rows;
  const order = fits
    ? pairs.toSorted((a, b) => idOf(a.flow) - idOf(b.flow))
    : ranked(pairs.map(({ flow }) => concern(flow, flow.delay.worst))).map((index) => pairs[index]);
  const rows = order
    .slice(0, room.rows)
    .map(({ point, flow }) => [
      cast.label(idOf(flow)),
      ...settingsOf(result, point),
      badges(flow),
      ...[flow.delay.mean, flow.delay.p99].map((estimate) =>
        estimate ? withInterval(estimate, formatSeconds) : time(null),
      ),
      ...limitCells(flow, flow.delay.worst, flow.networkDelay.worst, cast.colour(idOf(flow))),
      withInterval(flow.throughput, formatRate),
    ]);
  const plainRows = order
    .slice(room.rows, room.rows + room.textRows)
    .map(({ point, flow }) => [...settingsOf(result, point), ...flowCells(flow)]);
  const columns = [
    { title: 'Flow', text: true },
    ...keyColumns(result),
    { title: 'Verdict', text: true },
    ...DELAY_COLUMNS.map((column, index) => ({ ...column, wide: index < 2 })),
    { title: 'Throughput' },
  ];
  return section(
    'Every point',
    !fits && 'The rows of most concern come first.',
    table(columns, rows),
    overflow([...result.vary.map(({ key }) => key), ...FLOW_COLUMNS], plainRows, pairs.length - rows.length),
  );
}

function loadsSection(result: SweepResult, room: Room): Content {
  const busiest = ({ links }: SweepPoint): SweepPoint['links'][number] | undefined =>
    links[ranked(links.map(({ utilization }) => utilization.mean))[0]];
  const rows = result.points.slice(0, room.rows).flatMap((point) => {
    const link = busiest(point);
    if (!link) return [];
    const { mean, halfWidth } = link.utilization;
    const load =
      halfWidth === null ? formatPercent(mean) : `${(100 * mean).toFixed(1)} ± ${(100 * halfWidth).toFixed(1)}%`;
    return [[...settingsOf(result, point), html`<span class="name">${link.from} → ${link.to}</span>`, load]];
  });
  const intro =
    rows.length < result.points.length && `The first ${rows.length} of ${count(result.points.length)} points.`;
  return section(
    'The busiest link at each point',
    intro,
    table([...keyColumns(result), { title: 'Link', text: true }, { title: 'Load' }], rows),
  );
}

function headline({ points }: SweepResult): Pick<Page, 'tone' | 'verdict'> {
  const share = (some: readonly SweepPoint[]): string => `${count(some.length)} of ${count(points.length)} points`;
  const broken = points.filter(({ flows }) => flows.some((flow) => flow.boundBroken));
  if (broken.length > 0) return { tone: 'bad', verdict: `A bound was broken at ${share(broken)}` };
  if (!points.some(({ flows }) => flows.some((flow) => flow.deadline !== null))) {
    return { tone: 'plain', verdict: 'No flow has a deadline, and no bound was broken' };
  }
  const met = points.filter(({ ok }) => ok);
  if (met.length === 0) return { tone: 'bad', verdict: 'No point met every deadline' };
  if (met.length === points.length) return { tone: 'good', verdict: 'Every deadline was met at every point' };
  return { tone: 'plain', verdict: `Every deadline was met at ${share(met)}` };
}

/** A value can be a whole list of flows, and it stands in every row. */
function withShortSettings(result: SweepResult): SweepResult {
  const short = (text: string): string => abridged(text, LONGEST_SETTING);
  return {
    ...result,
    vary: result.vary.map(({ key, values }) => ({ key, values: values.map(short) })),
    points: result.points.map((point) => ({
      ...point,
      settings: Object.fromEntries(Object.entries(point.settings).map(([key, value]) => [key, short(value)])),
    })),
  };
}

export function writeSweepPage(file: string, sweep: SweepResult): Promise<void> {
  const result = withShortSettings(sweep);
  return writePage(file, (room) => {
    const cast = castOf(result, room.flows);
    return {
      title: result.scenario,
      ...headline(result),
      conditions: sweepConditions(result),
      body: [
        verdicts(result, cast, room),
        trendsSection(result, cast, room.runs),
        pointsSection(result, cast, room),
        loadsSection(result, room),
      ],
    };
  });
}
