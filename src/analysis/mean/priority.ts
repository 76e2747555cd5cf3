import { demandNonNegative, demandStable } from './arguments.js';
import { type Moments, meanSquare } from './distribution.js';
import { sum } from './numeric.js';
import { demandService, type QueueMeans, queueMeans } from './single-queues.js';

/**
 * Poisson classes under non-preemptive priority, the most urgent first (lecture notes, 3.5.3).
 * Each class's `load` is its own.
 */
export function nonPreemptivePriority(classes: readonly { rate: number; service: Moments }[]): QueueMeans[] {
  for (const { rate, service } of classes) {
    demandNonNegative('rate', rate);
    demandService(service);
  }
  demandStable(sum(classes, ({ rate, service }) => rate * service.mean));
  const residual = sum(classes, ({ rate, service }) => (rate * meanSquare(service)) / 2);
  let load = 0;
  return classes.map(({ rate, service }) => {
    const loadAbove = load;
    load += rate * service.mean;
    return queueMeans(rate, service.mean, residual / ((1 - loadAbove) * (1 - load)));
  });
}
