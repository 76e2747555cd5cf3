import type { Moments } from '../analysis/mean/distribution.js';
import type { LinkAnalysis } from '../analysis/mean/results.js';
import { formatNumber, formatPercent, formatSeconds, printable } from '../common/format.js';
import { table } from './table.js';

const SHOWN_COUNTS = 6;

const spread = ({ mean, variance }: Moments): string[] => [formatSeconds(mean), formatSeconds(Math.sqrt(variance))];

function facts({ busyPeriod, groups, switchThroughput, firstStage, roundRobinStage }: LinkAnalysis): string[] {
  const lines: string[] = [];
  if (busyPeriod) lines.push(`busy period: mean ${spread(busyPeriod).join(', std dev ')}`);
  if (groups) {
    const [chance, bound] = [groups.mixedProbability, Math.min(1, groups.mixedBound)].map(formatPercent);
    lines.push(`a group of several messages is queued ${chance} of the time (bound: ${bound})`);
  }
  if (switchThroughput) {
    const [rr, fcfs] = [switchThroughput.rr, switchThroughput.fcfs].map(formatPercent);
    lines.push(
      `an input-buffered switch would carry these lengths up to a load of ${rr} (round robin) or ${fcfs} (FCFS)`,
    );
  }
  if (firstStage) {
    const { load, meanMessages, wait } = firstStage;
    const waits = Object.entries(wait).map(([name, time]) => `${name} ${formatSeconds(time)}`);
    lines.push(
      `first stage: load ${formatPercent(load)}, ${formatNumber(meanMessages)} messages; wait: ${waits.join(', ')}`,
    );
  }
  if (roundRobinStage) {
    const { meanMessages, meanStay, meanCycle } = roundRobinStage;
    const cycle = meanCycle === null ? '' : `, mean cycle ${formatSeconds(meanCycle)}`;
    lines.push(
      `round robin stage: ${formatNumber(meanMessages)} messages, mean stay ${formatSeconds(meanStay)}${cycle}`,
    );
  }
  return lines;
}

function distributions({ messageDistribution, groups, flows }: LinkAnalysis): string[] {
  const rows = [
    { name: 'all messages', chances: messageDistribution },
    { name: 'groups', chances: groups?.distribution },
    ...(flows.length > 1 ? flows.map(({ name, messageDistribution: chances }) => ({ name, chances })) : []),
  ].flatMap(({ name, chances }) => {
    if (!chances) return [];
    const first = Array.from({ length: SHOWN_COUNTS }, (_, count) => chances[count] ?? 0);
    const rest = Math.max(0, 1 - first.reduce((total, chance) => total + chance));
    return [[name, ...[...first, rest].map((chance) => `${(100 * chance).toFixed(1)}%`)]];
  });
  const counts = Array.from({ length: SHOWN_COUNTS }, (_, count) => String(count));
  return rows.length > 0 ? [table(['number queued', ...counts, 'more'], rows)] : [];
}

function lengths({ byLength }: LinkAnalysis): string[] {
  if (!byLength?.length) return [];
  const header = ['frames', 'mean delay', 'std dev', ...(byLength[0].given ? ['given --found', 'std dev'] : [])];
  const rows = byLength.map((row) => [row.frames, ...spread(row), ...(row.given ? spread(row.given) : [])]);
  return [table(header, rows)];
}

function phases({ flows }: LinkAnalysis): string[] {
  const rows = flows.flatMap(({ name, types = [] }) =>
    types.map(({ meanMessages, meanWait }, phase) => [
      name,
      phase + 1,
      formatNumber(meanMessages),
      formatSeconds(meanWait),
    ]),
  );
  return rows.length > 0 ? [table(['flow', 'phase', 'mean messages', 'mean wait from it'], rows)] : [];
}

/** What a link's model gives beyond the means. Empty if that is nothing. */
export function linkDetailsText(link: LinkAnalysis): string {
  const blocks = [facts(link).join('\n'), ...distributions(link), ...lengths(link), ...phases(link)].filter(Boolean);
  if (blocks.length === 0) return '';
  return `${printable(`On ${link.from} → ${link.to}:`)}\n${blocks.join('\n\n').replace(/^(?=.)/gm, '  ')}`;
}
