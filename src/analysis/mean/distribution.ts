import { demand, demandCount, totalWeight } from './arguments.js';
import { sum } from './numeric.js';

/** The values that a length or a service time takes, each with its probability: `[[1, 0.9], [100, 0.1]]`. */
export type Distribution = readonly (readonly [value: number, probability: number])[];

export interface Moments {
  readonly mean: number;
  readonly variance: number;
}

/** An endless tail is cut off where less than this is left of it. */
export const NEGLIGIBLE = 1e-16;

export const expectation = (distribution: Distribution, of: (value: number) => number): number =>
  sum(distribution, ([value, probability]) => probability * of(value));

export const meanOf = (distribution: Distribution): number => expectation(distribution, (value) => value);

export const largest = (distribution: Distribution): number =>
  distribution.reduce((most, [value]) => Math.max(most, value), 0);

export const meanSquare = ({ mean, variance }: Moments): number => variance + mean * mean;

/** The mean and variance of a distribution. */
export function moments(distribution: Distribution): Moments {
  demandDistribution('a distribution', distribution, false);
  const mean = meanOf(distribution);
  return { mean, variance: expectation(distribution, (value) => (value - mean) ** 2) };
}

export function demandDistribution(name: string, distribution: Distribution, whole: boolean): void {
  const fits = ([value, probability]: readonly [number, number]): boolean =>
    probability >= 0 && value > 0 && (whole ? Number.isInteger(value) : Number.isFinite(value));
  const total = expectation(distribution, () => 1);
  demand(
    distribution.every(fits) && Math.abs(total - 1) < 1e-6,
    `${name} must pair positive ${whole ? 'whole ' : ''}numbers with probabilities that add up to 1`,
  );
}

/** Adds up the probabilities of equal values. */
export function merged(outcomes: Distribution): Distribution {
  const totals = new Map<number, number>();
  for (const [value, probability] of outcomes) totals.set(value, (totals.get(value) ?? 0) + probability);
  return [...totals].filter(([, probability]) => probability > 0);
}

export const mapValues = (distribution: Distribution, to: (value: number) => number): Distribution =>
  merged(distribution.map(([value, probability]) => [to(value), probability]));

/**
 * A distribution on whole numbers from `first` to `last`, given P(X > x), which is asked for in rising order.
 * Past 65,536, neighbours within 0.01% of each other are lumped together, so that megabytes stay cheap.
 */
export function fromSurvival(survival: (value: number) => number, first: number, last: number): Distribution {
  const outcomes: [number, number][] = [];
  let left = 1;
  for (let from = first; from <= last && left > NEGLIGIBLE; ) {
    const reach = from - first < 2 ** 16 ? 0 : Math.min(from >> 15, (last - from) >> 1);
    const to = from + 2 * reach;
    const beyond = to >= last ? 0 : survival(to);
    if (left > beyond) outcomes.push([from + reach, left - beyond]);
    left = beyond;
    from = to + 1;
  }
  return outcomes;
}

const LONGEST = 2 ** 31 - 1;

/** A mean up to this leaves a negligible tail beyond `LONGEST`. */
const LONGEST_MEAN = 5e7;

export const geometricUpTo = (mean: number, last: number): Distribution =>
  fromSurvival((value) => Math.exp(value * Math.log1p(-1 / mean)), 1, last);

export const exponentialUpTo = (mean: number, last: number): Distribution =>
  fromSurvival((value) => Math.exp(-(value + 0.5) / mean), 1, last);

/** Geometric lengths on 1, 2, 3, … */
export function geometric(mean: number): Distribution {
  demand(mean >= 1 && mean <= LONGEST_MEAN, `a geometric mean must lie between 1 and ${LONGEST_MEAN}, not ${mean}`);
  return geometricUpTo(mean, LONGEST);
}

/** Exponential lengths, rounded to the nearest whole number and at least 1. */
export function exponential(mean: number): Distribution {
  demand(mean > 0 && mean <= LONGEST_MEAN, `an exponential mean must lie between 0 and ${LONGEST_MEAN}, not ${mean}`);
  return exponentialUpTo(mean, LONGEST);
}

/** Every whole number from `min` to `max`, equally likely. */
export function uniform(min: number, max: number): Distribution {
  demandCount('min', min);
  demand(Number.isInteger(max) && max >= min && max <= LONGEST, `max must be a whole number from ${min} to 2³¹ − 1`);
  return fromSurvival((value) => (max - value) / (max - min + 1), min, max);
}

/** Draws from each distribution as often as its weight says. */
export function mixture(parts: readonly (readonly [weight: number, distribution: Distribution])[]): Distribution {
  const total = totalWeight(parts);
  return merged(
    parts.flatMap(([weight, distribution]) =>
      distribution.map(([value, probability]) => [value, (probability * weight) / total] as const),
    ),
  );
}

/** P(X > x) for x from 0 to `count` − 1, where X is a whole number. */
export function survivalTable(distribution: Distribution, count: number): Float64Array {
  const table = new Float64Array(count);
  for (const [value, probability] of distribution) table[Math.min(value, count) - 1] += probability;
  for (let value = count - 2; value >= 0; value--) table[value] += table[value + 1];
  return table;
}
