import { meanCost, meanMessageRate } from '../traffic/moments.js';
import type { SourceSpec } from '../traffic/spec.js';
import { messageCost, type Tariff } from '../wire/cost.js';

/**
 * The wire bytes a second that a source offers while it is active, at most `cap`, the rate of its bucket.
 * A list is spread over the run. What is unknown counts as 0, and so does a greedy source that takes only what is left.
 */
export function offeredRate(
  source: SourceSpec | undefined,
  cap: number | undefined,
  tariff: Tariff,
  run: { readonly slot?: number; readonly duration: number },
): number {
  if (source === undefined || source.type === 'trace') return 0;
  if (source.type === 'greedy') return cap ?? 0;
  const limit = cap ?? Number.POSITIVE_INFINITY;
  if (source.type !== 'list')
    return Math.min(limit, (meanMessageRate(source, run.slot) ?? 0) * meanCost(source.size, tariff));
  const span = Math.min(source.stop ?? run.duration, run.duration) - source.start;
  const bytes = source.messages.reduce((total, { at, size }) => total + (at < span ? messageCost(tariff, size) : 0), 0);
  return span > 0 ? Math.min(limit, (bytes * 1e9) / span) : 0;
}
