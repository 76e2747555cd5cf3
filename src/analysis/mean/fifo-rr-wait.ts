import { demand } from './arguments.js';
import { type Distribution, expectation, largest } from './distribution.js';
import { type Complex, divide, invertToCdf, transformAt } from './laplace.js';
import { bisect } from './numeric.js';

export interface WaitDistribution {
  readonly mean: number;
  /** The chance of waiting no longer than `time`. */
  cdf(time: number): number;
  /** The wait that this share of the messages, such as 0.95, does not exceed. */
  quantile(share: number): number;
}

const MOST_TIMES = 500;

/** Lumps neighbouring times together at their mean, as an inversion goes over them thousands of times. */
function lumped(segments: Distribution): Distribution {
  if (segments.length <= MOST_TIMES) return segments;
  const width = largest(segments) / MOST_TIMES;
  const lumps = Array.from({ length: MOST_TIMES + 1 }, () => ({ work: 0, rate: 0 }));
  for (const [time, rate] of segments) {
    const lump = lumps[Math.floor(time / width)];
    lump.work += time * rate;
    lump.rate += rate;
  }
  return lumps.flatMap(({ work, rate }) => (rate > 0 ? [[work / rate, rate] as const] : []));
}

/**
 * The wait in the first stage, by numerical inversion of Doshi and Rege's (16). `own` and `later` pair the times of
 * segments with their rates, and `idle` is the chance of finding the line free.
 */
export function firstStageWait(own: Distribution, later: Distribution, idle: number, mean: number): WaitDistribution {
  const [ownTimes, laterTimes] = [own, later].map(lumped);
  const ownRate = expectation(own, () => 1);
  const laterRate = expectation(later, () => 1);
  const transform = (s: Complex): Complex => {
    const [ownReal, ownImaginary] = transformAt(ownTimes, s);
    const [laterReal, laterImaginary] = transformAt(laterTimes, s);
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
    if (share <= idle + 1e-9) return 0;
    let beyond = mean;
    while (cdf(beyond) < share) beyond *= 2;
    return bisect(0, beyond, (time) => cdf(time) >= share);
  };
  return { mean, cdf, quantile };
}
