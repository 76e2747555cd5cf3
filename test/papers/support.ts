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

/** Every figure lies in the interval of its runs. */
export function expectToAgree(figures: Figure[]) {
  expect(simulated(figures)).not.toEqual([]);
  expect(misses(figures)).toEqual([]);
}

/** No figure that the wrong discipline must change lies in the interval of its runs. */
export function expectToDisagree(figures: Figure[], changed = /./) {
  const telling = simulated(figures).filter(({ what }) => changed.test(what));
  expect(telling).not.toEqual([]);
  expect(telling.flatMap(({ samples }) => samples).every(Number.isFinite), 'every run has a value').toBe(true);
  const unnoticed = telling.filter((figure) => misses([figure]).length === 0).map(({ what }) => what);
  expect(unnoticed, 'these pass with the wrong discipline too').toEqual([]);
}

/**
 * The nodes agree with every figure, and under the `wrong` discipline they disagree with those that it must change.
 * That takes only a `share` of the effort: shorter runs have wider intervals, so the full test fails all the more.
 */
export async function expectToHold(
  experiment: Experiment,
  effort: number,
  wrong: SchedulerSpec,
  changed = /./,
  share = 1 / 8,
) {
  expectToAgree(await experiment({ effort }));
  expectToDisagree(await experiment({ effort: effort * share, scheduler: wrong }), changed);
}
