// The number of messages in Yates's slotted queue (1990, chapters 2, 3, 5 and 6). It is the same under round robin,
// LCFS and every other permutation queue. Lengths are frames, and a frame takes one slot.
import { demand, demandCount, demandStable } from './arguments.js';
import { type Distribution, demandDistribution, type Moments, moments } from './distribution.js';
import { sum } from './numeric.js';
import { type QueueMeans, queueMeans } from './single-queues.js';

/** Messages that arrive with `probability` in each slot. */
export interface SlottedTraffic {
  readonly probability: number;
  readonly meanLength: number;
}

/** One message arrives with `probability` in each slot. Its length, in frames, is drawn from `lengths`. */
export interface SlottedQueue {
  readonly probability: number;
  readonly lengths: Distribution;
}

/** The distribution of a number of messages. */
export interface Occupancy {
  readonly mean: number;
  /** The chance of finding exactly `count`. */
  probability(count: number): number;
}

export function demandTraffic({ probability, meanLength }: SlottedTraffic): void {
  demand(probability >= 0 && probability < 1, `probability must be at least 0 and less than 1, not ${probability}`);
  demand(meanLength >= 1 - 1e-9 && Number.isFinite(meanLength), `a mean length must be at least 1, not ${meanLength}`);
}

/** The moments of the lengths of a queue that makes sense and is stable. */
export function checkedLength({ probability, lengths }: SlottedQueue): Moments {
  demandDistribution('lengths', lengths, true);
  const length = moments(lengths);
  demandTraffic({ probability, meanLength: length.mean });
  demandStable(probability * length.mean);
  return length;
}

export const loadOf = ({ probability, meanLength }: SlottedTraffic): number => probability * meanLength;

const isCount = (count: number): boolean => Number.isInteger(count) && count >= 0;

/** Empty with the chance `empty`, and otherwise geometric with the ratio `ratio`. */
export function geometricOccupancy(empty: number, ratio: number): Occupancy {
  return {
    mean: (1 - empty) / (1 - ratio),
    probability: (count) => {
      if (!isCount(count)) return 0;
      return count === 0 ? empty : (1 - empty) * (1 - ratio) * ratio ** (count - 1);
    },
  };
}

/** The number in the queue at the start of a slot, (2.3). */
export function queueOccupancy(traffic: SlottedTraffic): Occupancy {
  return classOccupancy([traffic], [0]);
}

/** The number of messages of the `chosen` classes, (3.5). At most one message, of any class, arrives in a slot. */
export function classOccupancy(classes: readonly SlottedTraffic[], chosen: readonly number[]): Occupancy {
  classes.forEach(demandTraffic);
  for (const index of chosen) demand(classes[index] !== undefined, `there is no class ${index}`);
  demandStable(sum(classes, loadOf));
  const subset = classes.filter((_, index) => chosen.includes(index));
  const arrival = (some: readonly SlottedTraffic[]): number => sum(some, ({ probability }) => probability);
  const rho = (some: readonly SlottedTraffic[]): number =>
    Math.max(0, sum(some, loadOf) - arrival(some)) / (1 - arrival(classes));
  const scale = 1 - rho(classes) + rho(subset);
  return geometricOccupancy(((1 - rho(classes)) * (1 - arrival(subset))) / scale, rho(subset) / scale);
}

/** The mean delay of a message of `length` frames, in slots (3.3). Only the load of the others matters. */
export function meanDelayByLength(load: number, length: number): number {
  demand(load >= 0, `load must be at least 0, not ${load}`);
  demand(length >= 1 - 1e-9, `length must be at least 1, not ${length}`);
  demandStable(load);
  return 1 + (length - 1) / (1 - load);
}

/** A busy period in slots (5.2). It ends when the queue empties, even if a message arrives at that instant. */
export function busyPeriod(queue: SlottedQueue): Moments {
  const { probability } = queue;
  const { mean, variance } = checkedLength(queue);
  const idle = 1 - probability * mean;
  return {
    mean: ((1 - probability) * mean) / idle,
    variance: ((1 - probability) * (variance + probability * mean ** 2 * (mean - 1))) / idle ** 3,
  };
}

export interface BlockingQueue {
  /** The share of arrivals that are turned away. */
  readonly blocking: number;
  readonly occupancy: Occupancy;
}

/** A queue that turns messages away while it holds `maxMessages` (6.1). It has a steady state at any load. */
export function blockingQueue(traffic: SlottedTraffic, maxMessages: number): BlockingQueue {
  demandTraffic(traffic);
  demandCount('maxMessages', maxMessages);
  const { probability } = traffic;
  const rho = Math.max(0, loadOf(traffic) - probability) / (1 - probability);
  // Powers are taken relative to the largest, so that none overflows in overload.
  const power = (exponent: number): number => rho ** (rho > 1 ? exponent - maxMessages : exponent);
  const weight = (count: number): number =>
    count === 0 ? power(0) : (loadOf(traffic) / (1 - probability)) * power(count - 1);
  let total = 0;
  let moment = 0;
  const likeliestFirst = (step: number): number => (rho > 1 ? maxMessages - step : step);
  for (let step = 0; step <= maxMessages; step++) {
    const count = likeliestFirst(step);
    if (step > 1 && weight(count) < 1e-20 * total) break;
    total += weight(count);
    moment += count * weight(count);
  }
  return {
    blocking: power(maxMessages) / total,
    occupancy: {
      mean: moment / total,
      probability: (count) => (isCount(count) && count <= maxMessages ? weight(count) / total : 0),
    },
  };
}

/** The same arrivals served first come first served (9.2), in slots. */
export function discreteFcfs(queue: SlottedQueue): QueueMeans {
  const { probability } = queue;
  const { mean, variance } = checkedLength(queue);
  const wait = (probability * (variance + mean * (mean - 1))) / (2 * (1 - probability * mean));
  return queueMeans(probability, mean, wait);
}
