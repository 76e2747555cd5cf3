import { expect } from 'vitest';
import { estimate } from '../../src/analysis/confidence.js';
import type { SchedulerSpec } from '../../src/scheduling/scheduler.js';
import type { Experiment, Figure } from '../../tools/papers/experiment.js';

/** Every statistical test takes the Student-t interval of this level over 16 seeded runs. */
export const LEVEL = 0.999;

export const FCFS: SchedulerSpec = { type: 'fcfs' };
export const LCFS: SchedulerSpec = { type: 'lcfs' };
export const FRONT = { type: 'message-rr', arrivals: 'front', groups: false } as const;
export const BACK = { ...FRONT, arrivals: 'back' } as const;

const simulated = (figures: Figure[]) => figures.filter(({ samples }) => samples);

/** The figures whose computed value lies outside the interval of the runs. */
export const misses = (figures: Figure[]) =>
  simulated(figures).flatMap(({ what, computed, samples }) => {
    const { mean, halfWidth } = estimate(samples, LEVEL);
    return Math.abs(computed - mean) <= halfWidth ? [] : [`${what}: ${computed} against ${mean} ± ${halfWidth}`];
  });

/** The nodes agree with every figure, and under the `wrong` discipline they disagree with those that it must change. */
export async function expectToHold(experiment: Experiment, effort: number, wrong: SchedulerSpec, changed = /./) {
  const figures = await experiment({ effort });
  expect(simulated(figures)).not.toEqual([]);
  expect(misses(figures)).toEqual([]);
  const telling = simulated(await experiment({ effort, scheduler: wrong })).filter(({ what }) => changed.test(what));
  expect(telling).not.toEqual([]);
  const unnoticed = telling.filter((figure) => misses([figure]).length === 0).map(({ what }) => what);
  expect(unnoticed, 'these pass with the wrong discipline too').toEqual([]);
}
