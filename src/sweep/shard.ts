import { pointCount } from './grid.js';
import type { SweepIdentity } from './plan.js';

/** Part `index` of `count`, from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export const WHOLE: Shard = { index: 1, count: 1 };

export const shardName = ({ index, count }: Shard): string => `${index}/${count}`;

/** Runs are numbered point by point, and seed by seed within a point. They are dealt out like cards. */
export function runsOf({ vary, seeds }: Pick<SweepIdentity, 'vary' | 'seeds'>, { index, count }: Shard): number[] {
  const runs: number[] = [];
  for (let run = index - 1, total = pointCount(vary) * seeds; run < total; run += count) runs.push(run);
  return runs;
}

export function hasRun({ vary, seeds }: SweepIdentity, { index, count }: Shard, run: number): boolean {
  return run < pointCount(vary) * seeds && run % count === index - 1;
}
