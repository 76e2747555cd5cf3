import { expect, test } from 'vitest';
import * as analysis from '../../../src/analysis/mean/index.js';

const queue = { probability: 0.1, lengths: analysis.geometric(5) };
const geometric = { initial: [1], transitions: [[0.9]] };
const stages = { firstQuantum: [16], quantum: 48 };

test.each([
  () => analysis.mm1({ rate: 1, meanService: 1 }),
  () => analysis.mmm({ rate: 2, meanService: 1, servers: 2 }),
  () => analysis.goBackN({ rate: 0.8, loss: 0.1, n: 4 }),
  () => analysis.nonPreemptivePriority([0.5, 0.5].map((rate) => ({ rate, service: { mean: 1, variance: 0 } }))),
  () => analysis.jacksonNetwork([{ rate: 0.5, meanService: 1, routing: [0.5] }]),
  () => analysis.roundRobinDelay({ ...queue, probability: 0.2 }, 3),
  () => analysis.discreteFcfs({ ...queue, probability: 0.2 }),
  () => analysis.queueOccupancy({ probability: 0.5, meanLength: 2 }),
  () => analysis.productFormNetwork([0, 1].map(() => ({ probability: 0.1, meanLength: 5, route: [0] }))),
  () => analysis.phaseTypeRoundRobin({ arrivals: { mean: 0.1, variance: 0.1 }, length: geometric }),
  () => analysis.fifoRoundRobin({ rate: 0.1, lengths: [[10, 1]], ...stages }),
])('an unstable queue is refused: %s', (call) => {
  expect(call).toThrow(expect.objectContaining({ name: 'InputError', code: 'unstable-queue' }));
});

test.each([
  () => analysis.mm1({ rate: -1, meanService: 1 }),
  () => analysis.md1({ rate: Number.NaN, meanService: 1 }),
  () => analysis.mmm({ rate: 1, meanService: 1, servers: 2.5 }),
  () => analysis.goBackN({ rate: 0.1, loss: 1, n: 4 }),
  () => analysis.jacksonNetwork([{ rate: 0.5, meanService: 1, routing: [1] }]),
  () => analysis.kleinrock({ links: [], flows: [{ rate: 1, route: [0] }] }),
  () => analysis.geometric(0.5),
  () => analysis.geometric(1e10),
  () => analysis.exponential(1e10),
  () => analysis.uniform(3, 2),
  () => analysis.moments([[2, 0.5]]),
  () => analysis.mixture([[Number.POSITIVE_INFINITY, [[1, 1]]]]),
  () => analysis.mixPhaseTypes([[Number.POSITIVE_INFINITY, geometric]]),
  () => analysis.busyPeriod({ probability: 0.1, lengths: [[2.5, 1]] }),
  () => analysis.mixture([]),
  () => analysis.roundRobinDelay(queue, 0),
  () => analysis.roundRobinDelayGiven(queue, 3, [1.5]),
  () => analysis.lcfsDelay({ probability: 0.1, lengths: [[2, 0.5]] }, 3),
  () => analysis.classOccupancy([{ probability: 0.1, meanLength: 2 }], [1]),
  () => analysis.blockingQueue({ probability: 0.1, meanLength: 2 }, 0),
  () => analysis.switchThroughput({ initial: [1], transitions: [[1]] }, 'rr'),
  () => analysis.phaseTypeRoundRobin({ arrivals: { mean: 0.05, variance: 0 }, length: geometric }),
  () => analysis.fifoRoundRobin({ rate: 0.01, lengths: [[10, 1]], ...stages, firstQuantum: [] }),
  () => analysis.fifoRoundRobin({ rate: 0.01, lengths: [[10, 1]], ...stages }).firstStage.quantile(1),
])('a senseless argument is refused: %s', (call) => {
  expect(call).toThrow(expect.objectContaining({ name: 'InputError', code: 'bad-argument' }));
});

test('a distribution takes only its mean, so it can be mapped over a list', () => {
  const distributions = [...[5, 1000].map(analysis.geometric), ...[500, 1000].map(analysis.exponential)];
  const means = distributions.map((distribution) => analysis.moments(distribution).mean);
  expect(means).toEqual([5, 1000, 500, 1000].map((mean) => expect.closeTo(mean, 2)));
});

test('only whole numbers of messages have a chance', () => {
  const traffic = { probability: 0.1, meanLength: 5 };
  for (const { probability } of [analysis.queueOccupancy(traffic), analysis.blockingQueue(traffic, 4).occupancy]) {
    expect([-1, 1.5].map(probability)).toEqual([0, 0]);
  }
});

test('messages of one frame never wait in the slotted queue', () => {
  expect(analysis.roundRobinDelay({ probability: 0.9, lengths: [[1, 1]] }, 1)).toEqual({ mean: 1, variance: 0 });
  expect(analysis.blockingQueue({ probability: 0.9, meanLength: 1 }, 1).blocking).toBe(0);
  expect(analysis.queueOccupancy({ probability: 0.9, meanLength: 1 }).probability(1)).toBeCloseTo(0.9, 12);
});
