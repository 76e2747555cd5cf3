import { demand } from './arguments.js';
import { type Distribution, expectation } from './distribution.js';
import { type Complex, divide, invertToCdf, transformAt } from './laplace.js';
import { bisect } from './numeric.js';

export interface WaitDistribution {
  readonly mean: number;
  /** The chance of waiting no longer than `time`. */
  cdf(time: number): number;
  /** The wait that this share of the messages, such as 0.95, does not exceed. */
  quantile(share: number): number;
}

/**
 * The wait in the first stage, by numerical inversion of Doshi and Rege's (16). `own` and `later` pair the times of
 * segments with their rates, and `idle` is the chance of finding the line free.
 */
export function firstStageWait(own: Distribution, later: Distribution, idle: number, mean: number): WaitDistribution {
  const ownRate = expectation(own, () => 1);
  const laterRate = expectation(later, () => 1);
  const transform = (s: Complex): Complex => {
    const [ownReal, ownImaginary] = transformAt(own, s);
    const [laterReal, laterImaginary] = transformAt(later, s);
    return divide(
      [s[0] * idle + laterRate - laterReal, s[1] * idle - laterImaginary],
      [s[0] - ownRate + ownReal, s[1] + ownImaginary],
    );
  };
  const cdf = (time: number): number => {
    demand(!Number.isNaN(time), 'time must be a number');
    if (time <= 0) return time < 0 ? 0 : idle;
    return Number.isFinite(time) ? invertToCdf(transform, time) : 1;
  };
  const quantile = (share: number): number => {
    demand(share >= 0 && share <= 1 - 1e-6, `share must lie between 0 and 0.999999, not ${share}`);
    if (share <= idle) return 0;
    let beyond = mean;
    while (cdf(beyond) < share) beyond *= 2;
    return bisect(0, beyond, (time) => cdf(time) >= share);
  };
  return { mean, cdf, quantile };
}
