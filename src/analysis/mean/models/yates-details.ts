// What Yates's queue tells beyond its means, in seconds.
import { type Distribution, expectation, largest, type Moments, mixture, moments } from '../distribution.js';
import { sum } from '../numeric.js';
import type { Queue } from '../queues.js';
import type { AnalysisOptions, FlowDetails, LinkDetails } from '../results.js';
import { inFrames } from '../sizes.js';
import { lcfsDelay, roundRobinDelay, roundRobinDelayGiven, roundRobinVariances } from '../yates-delay.js';
import { sharedLink } from '../yates-flows.js';
import { busyPeriod, classOccupancy, type Occupancy, type SlottedQueue, type SlottedTraffic } from '../yates-queue.js';

export interface Details {
  readonly link: LinkDetails;
  readonly flows: readonly FlowDetails[];
}

/** The variance under round robin takes work that grows with the square of the length. */
export const LONGEST_FOR_VARIANCE = 20_000;

const slotOf = (queue: Queue): number => queue.slot as number;

const inSeconds = ({ mean, variance }: Moments, slot: number): Moments => ({
  mean: mean * slot,
  variance: variance * slot ** 2,
});

export const trafficOf = (queue: Queue): SlottedTraffic[] =>
  queue.streams.map(({ rate, service }) => ({ probability: rate * slotOf(queue), meanLength: service.frames }));

/** All streams as one. */
function mergedQueue(queue: Queue): SlottedQueue {
  const sizes: Distribution = mixture(queue.streams.map(({ rate, sizes }) => [rate, sizes]));
  const probability = sum(queue.streams, ({ rate }) => rate * slotOf(queue));
  return { probability, lengths: inFrames(sizes, queue.link.tariff.mtu) };
}

/** The first chances of a distribution: up to 99.99% of it, or 256 of them. */
export function listed(occupancy: Occupancy): number[] {
  const chances: number[] = [];
  for (let covered = 0; covered < 0.9999 && chances.length < 256; covered += chances[chances.length - 1]) {
    chances.push(occupancy.probability(chances.length));
  }
  return chances;
}

export const busyPeriodOf = (queue: Queue): Moments => inSeconds(busyPeriod(mergedQueue(queue)), slotOf(queue));

/** Chapters 2 to 5, where no two messages arrive together. */
export function classDetails(queue: Queue, options: AnalysisOptions): Details {
  const { lengths = [1, 2, 5, 10, 20], found } = options;
  const merged = mergedQueue(queue);
  const classes = trafficOf(queue);
  const lcfs = queue.link.scheduler.type === 'lcfs';
  const byLength = lengths.map((frames) => {
    const typical = (lcfs ? lcfsDelay : roundRobinDelay)(merged, frames);
    const given = found && (lcfs ? typical : roundRobinDelayGiven(merged, frames, found));
    return { frames, ...inSeconds(typical, slotOf(queue)), ...(given && { given: inSeconds(given, slotOf(queue)) }) };
  });
  const messageDistribution = listed(classOccupancy(classes, [...classes.keys()]));
  return {
    link: { messageDistribution, busyPeriod: busyPeriodOf(queue), byLength },
    flows: classes.map((_, index) => ({ messageDistribution: listed(classOccupancy(classes, [index])) })),
  };
}

/** Chapter 7. */
export function groupDetails(queue: Queue): Details {
  const { groups, flows, mixedGroupProbability, mixedGroupBound } = sharedLink(trafficOf(queue));
  return {
    link: {
      groups: { distribution: listed(groups), mixedProbability: mixedGroupProbability, mixedBound: mixedGroupBound },
    },
    flows: flows.map(({ occupancy, severalMessagesBound }) => ({
      messageDistribution: listed(occupancy),
      severalMessagesBound,
    })),
  };
}

/** The variance of the stay over all lengths, for a lone Bernoulli stream. */
export function stayVariance(queue: Queue): number | undefined {
  const merged = mergedQueue(queue);
  const { mean, variance } = moments(merged.lengths);
  const betweenLengths = variance / (1 - merged.probability * mean) ** 2;
  if (queue.link.scheduler.type === 'lcfs') {
    return (lcfsDelay(merged, 2).variance * (mean - 1) + betweenLengths) * slotOf(queue) ** 2;
  }
  const longest = largest(merged.lengths);
  if (longest > LONGEST_FOR_VARIANCE) return undefined;
  const variances = roundRobinVariances(merged, longest);
  return (expectation(merged.lengths, (length) => variances[length]) + betweenLengths) * slotOf(queue) ** 2;
}
