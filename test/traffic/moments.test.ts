import { describe, expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import { largestSize, meanCost, meanMessageRate, meanSize, sizeProbabilities } from '../../src/traffic/moments.js';
import { sizeSampler } from '../../src/traffic/sizes.js';
import { MAX_MESSAGE_BYTES, type SizeSpec } from '../../src/traffic/spec.js';
import { messageCost } from '../../src/wire/cost.js';

const constant = (size: number): SizeSpec => ({ type: 'constant', size });

const CASES: [SizeSpec, number, number][] = [
  [constant(300), 300, 300],
  [{ type: 'uniform', min: 20, max: 701 }, 360.5, 701],
  [{ type: 'geometric', mean: 200 }, 200, MAX_MESSAGE_BYTES],
  [{ type: 'geometric', mean: 1 }, 1, 1],
  // Rounding gives 1/(2 sinh(1/2m)), and what rounds to 0 counts as 1.
  [{ type: 'exponential', mean: 2 }, 1 / (2 * Math.sinh(0.25)) + 1 - Math.exp(-0.25), MAX_MESSAGE_BYTES],
  [{ type: 'empirical', sizes: [10, 500, 900], weights: [3, 1, 0] }, 132.5, 500],
  [
    {
      type: 'mixture',
      of: [
        { weight: 1, size: constant(4) },
        { weight: 3, size: { type: 'uniform', min: 1, max: 7 } },
      ],
    },
    4,
    7,
  ],
  [
    {
      type: 'phase-type',
      initial: [1, 0],
      transitions: [
        [0.8, 0.2],
        [0, 0.8],
      ],
      unit: 30,
    },
    300,
    MAX_MESSAGE_BYTES,
  ],
  [
    {
      type: 'phase-type',
      initial: [1, 0],
      transitions: [
        [0, 0.5],
        [0, 0],
      ],
      unit: 2,
    },
    3,
    4,
  ],
];

describe.each(CASES)('%j', (spec, mean, largest) => {
  const chances = sizeProbabilities(spec);
  const average = (of: (size: number) => number) => chances.reduce((sum, chance, size) => sum + chance * of(size), 0);

  it('has the mean and the largest size of its definition', () => {
    expect(meanSize(spec)).toBeCloseTo(mean, 6);
    expect(average((size) => size)).toBeCloseTo(mean, 6);
    expect(average(() => 1)).toBeCloseTo(1, 12);
    expect(largestSize(spec)).toBe(largest);
  });

  it('costs what its messages cost, one by one', () => {
    for (const mtu of [1, 48, 600]) {
      for (const [framed, slotted] of [
        [true, false],
        [true, true],
        [false, false],
      ]) {
        const tariff = { mtu, framed, slotted, overhead: 2 };
        expect(meanCost(spec, tariff)).toBeCloseTo(
          average((size) => messageCost(tariff, size)),
          5,
        );
      }
    }
  });

  it('is what the sampler draws, within four standard errors', () => {
    const draws = Array.from({ length: 20_000 }, sizeSampler(spec, new Random(1)));
    const error = Math.sqrt(average((size) => (size - mean) ** 2) / draws.length);
    expect(Math.abs(draws.reduce((sum, size) => sum + size) / draws.length - mean)).toBeLessThanOrEqual(4 * error);
  });
});

it('gives the message rate of a source', () => {
  const common = { start: 0, size: constant(1) };
  expect(meanMessageRate({ ...common, type: 'periodic', every: 20e6 }, undefined)).toBe(50);
  expect(meanMessageRate({ ...common, type: 'bernoulli', probability: 0.1 }, 1e6)).toBe(100);
  expect(
    meanMessageRate({ ...common, type: 'on-off', on: 1e9, off: 3e9, every: 1e8, periods: 'constant' }, undefined),
  ).toBe(2.5);
  expect(meanMessageRate({ ...common, type: 'greedy' }, undefined)).toBeUndefined();
});
