import { describe, expect, test } from 'vitest';
import { simulate } from '../support/runs.js';

async function messagesOf(source, top = {}) {
  const links = [{ between: ['a', 'b'], rate: '100000kB/s' }];
  const flows = [{ name: 'f', route: ['a', 'b'], source }];
  return (await simulate({ duration: '1s', framing: 'none', mtu: '1kB', links, flows, ...top })).messages.f;
}
const timesOf = async (source, top) => (await messagesOf({ size: '1B', ...source }, top)).map((m) => m.submitted / 1e6);
const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The mean within four standard errors, and the variance within a tenth. */
function expectMoments(values, expectedMean, expectedVariance) {
  const average = mean(values);
  expect(Math.abs(average - expectedMean)).toBeLessThan(4 * Math.sqrt(expectedVariance / values.length));
  expect(Math.abs(mean(values.map((value) => (value - average) ** 2)) / expectedVariance - 1)).toBeLessThan(0.1);
}

describe('arrivals', () => {
  test('periodic: from its start, and not at the end of the run', async () => {
    expect(await timesOf({ type: 'periodic', every: '250ms' })).toEqual([0, 250, 500, 750]);
    expect(await timesOf({ type: 'periodic', every: '400ms', start: '30ms' })).toEqual([30, 430, 830]);
  });

  test('list', async () => {
    const listed = ['2ms', '2ms', '7ms', '5s'].map((at, index) => ({ at, size: `${index + 1}B` }));
    const messages = await messagesOf({ type: 'list', messages: listed });
    expect(messages.map(({ submitted, size }) => `${size} at ${submitted / 1e6}`)).toEqual([
      '1 at 2',
      '2 at 2',
      '3 at 7',
    ]);
  });

  test('poisson: exponential gaps', async () => {
    expectMoments(gaps(await timesOf({ type: 'poisson', rate: '20000/s' })), 0.05, 0.05 ** 2);
  });

  test('bernoulli: geometric gaps between slot boundaries', async () => {
    const times = await timesOf({ type: 'bernoulli', probability: 0.25 }, { slot: '1ms', duration: '80s' });
    expect(times.every(Number.isInteger)).toBe(true);
    expectMoments(gaps(times), 4, 0.75 / 0.25 ** 2);
  });

  test('on-off: periodic while on, with the mean rate of its duty cycle', async () => {
    const source = { type: 'on-off', on: '30ms', off: '470ms', every: '10ms' };
    expect(await timesOf({ ...source, periods: 'constant' })).toEqual([0, 10, 20, 500, 510, 520]);
    const thirds = { type: 'on-off', on: '1s', off: '1s', rate: '3/s', periods: 'constant' };
    expect(await timesOf(thirds, { duration: '2.1s' })).toEqual([0, 333.333333, 666.666667, 2000]);
    const { length } = await timesOf({ ...source, periods: 'exponential' }, { duration: '5000s' });
    expect(Math.abs(length / 30_000 - 1)).toBeLessThan(0.05);
  });
});

test.each([
  [{ type: 'uniform', min: '3B', max: '12B' }, 7.5, 99 / 12],
  [{ type: 'geometric', mean: '5B' }, 5, 20],
  [{ type: 'exponential', mean: '100B' }, 100, 10_000],
  [
    {
      type: 'mixture',
      of: [
        { weight: 3, size: '10B' },
        { weight: 1, size: '50B' },
      ],
    },
    20,
    300,
  ],
  [{ type: 'empirical', sizes: ['10B', '50B'], weights: [1, 3] }, 40, 300],
  // Two geometric stages in a row, of means 2 and 4.
  [
    {
      type: 'phase-type',
      initial: [1, 0],
      transitions: [
        [0.5, 0.5],
        [0, 0.75],
      ],
    },
    6,
    2 + 12,
  ],
])('sizes: %j', async (size, expectedMean, expectedVariance) => {
  const messages = await messagesOf({ type: 'periodic', every: '50us', size });
  expectMoments(
    messages.map((message) => message.size),
    expectedMean,
    expectedVariance,
  );
});
