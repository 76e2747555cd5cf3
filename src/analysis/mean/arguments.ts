import { InputError } from '../../common/errors.js';
import { formatNumber } from '../../common/format.js';
import { sum } from './numeric.js';

export function demand(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new InputError('bad-argument', problem);
}

export const demandPositive = (name: string, value: number): void =>
  demand(value > 0 && Number.isFinite(value), `${name} must be a positive number, not ${value}`);

export const demandNonNegative = (name: string, value: number): void =>
  demand(value >= 0 && Number.isFinite(value), `${name} must be a number of at least 0, not ${value}`);

export const demandCount = (name: string, value: number): void =>
  demand(Number.isInteger(value) && value >= 1, `${name} must be a whole number of at least 1, not ${value}`);

/** The sum of the weights of a mixture's parts. */
export function totalWeight(parts: readonly (readonly [weight: number, part: unknown])[]): number {
  for (const [weight] of parts) demandNonNegative('a weight', weight);
  const total = sum(parts, ([weight]) => weight);
  demandPositive('the total weight', total);
  return total;
}

/** A load that is 1 but for rounding is not stable. */
export const isStable = (load: number): boolean => load < 1 - 1e-9;

export function demandStable(load: number): void {
  if (isStable(load)) return;
  throw new InputError('unstable-queue', `the load is ${formatNumber(load)}, so the queue has no steady state`, {
    remedy: 'Keep the load below 1.',
  });
}
