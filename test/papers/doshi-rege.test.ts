import { describe, expect, it } from 'vitest';
import { analyzeScenario, type Distribution, fifoRoundRobin, mixture } from '../../src/analysis/mean/index.js';
import { MIXES, mix, saturated } from '../../tools/papers/doshi-rege.js';
import { example } from '../../tools/papers/experiment.js';
import { BACK, expectToHold } from './support.js';

/** Exponential lengths on a grid of a quarter of a character. */
const fineExponential = (mean: number): Distribution =>
  Array.from({ length: 120 * mean }, (_, cell) => [
    (cell + 0.5) / 4,
    Math.exp(-cell / 4 / mean) * -Math.expm1(-1 / 4 / mean),
  ]);

/** Section IV as printed but for its misprints, from the first two derivatives of (64) and (66) at z = 1. */
function sectionFour(rate: number, p: number, mean: number) {
  const cut = (quantum: number) => {
    const goesOn = Math.exp(-quantum / mean);
    const first = mean * (1 - goesOn);
    return { goesOn, first: first + 2, second: 2 * mean * (first - quantum * goesOn) + 4 * first + 4 };
  };
  const [one, two] = [cut(16), cut(48)];
  const long = (1 - p) * one.goesOn;
  const zeta1 = rate * (p * 3 + (1 - p) * one.first);
  const zeta2 = (rate * long * two.first) / (1 - two.goesOn);
  const b1 = long / (1 - zeta1);
  const pairs1 = (2 * rate * 18 * long * b1 + (rate * b1) ** 2 * (p * 9 + (1 - p) * one.second)) / (1 - zeta1);
  const b2 = two.goesOn + rate * two.first * b1;
  const pairs2 = 2 * rate * 50 * two.goesOn * b1 + (rate * b1) ** 2 * two.second + rate * two.first * pairs1;
  const atTurn = 1 + pairs1 / (2 * b1) + pairs2 / (2 * (1 - b2));
  const messages = zeta1 * (atTurn - 1) + zeta2 * atTurn;
  return { messages, stay: messages / (rate * long), cycleTime: (atTurn * two.first) / (1 - zeta1) };
}

describe('the formulas', () => {
  // Each reference value is a mean from a separate simulation of the paper's model, with its standard error: first over
  // 20 million messages, then over 400 million, with the offered work and the FCFS wait as control variates.
  it.each([
    ['M5', 47.3, [18.26, 0.02], [580, 3.1], [18.2632, 0.0011], [577.39, 0.11]],
    ['M4', 47.1, [19.11, 0.047], [2650, 33], [19.1515, 0.001], [2712, 1.2]],
  ] as const)('%s: both stages lie within three standard errors', (name, p95, wait, stay, closerWait, closerStay) => {
    const { short, mean } = MIXES[name];
    const lengths = mixture([
      [short, [[1, 1]]],
      [1 - short, fineExponential(mean)],
    ]);
    const { firstStage, roundRobin } = fifoRoundRobin({
      rate: 0.06,
      lengths,
      firstQuantum: [16],
      quantum: 48,
      overhead: 2,
    });
    for (const [value, error] of [wait, closerWait]) expect(Math.abs(firstStage.mean - value)).toBeLessThan(3 * error);
    for (const [value, error] of [stay, closerStay]) expect(Math.abs(roundRobin.stay - value)).toBeLessThan(3 * error);
    expect(firstStage.quantile(0.95)).toBeCloseTo(p95, 1);
    expect(roundRobin.exact).toBe(true);
  });

  it.each([
    [0.9, 100],
    [0.98, 500],
  ])('the conservation of work gives what (25) to (34) do, with p = %d and the mean %d', (p, mean) => {
    const lengths = mixture([
      [p, [[1, 1]]],
      [1 - p, fineExponential(mean)],
    ]);
    const { roundRobin } = fifoRoundRobin({ rate: 0.06, lengths, firstQuantum: [16], quantum: 48, overhead: 2 });
    for (const [name, value] of Object.entries(sectionFour(0.06, p, mean))) {
      expect(roundRobin[name] / value).toBeCloseTo(1, 4);
    }
  });

  it("the inversion gives Erlang's distribution of the wait in M/D/1", () => {
    const { cdf } = fifoRoundRobin({ rate: 0.7, lengths: [[1, 1]], firstQuantum: [16], quantum: 48 }).firstStage;
    for (const time of [0, 0.5, 1.5, 2.7, 6.2]) {
      let [erlang, factorial] = [0, 1];
      for (let k = 0; k <= time; factorial *= ++k)
        erlang += ((0.7 * (k - time)) ** k * Math.exp(0.7 * (time - k))) / factorial;
      expect(cdf(time)).toBeCloseTo(0.3 * erlang, 5);
    }
  });

  it('short messages keep their wait when round robin is saturated, however much it is offered', () => {
    const withLong = (length: number) =>
      fifoRoundRobin({
        rate: 0.1,
        lengths: [
          [1, 0.9],
          [length, 0.1],
        ],
        firstQuantum: [16],
        quantum: 48,
      });
    // The FIFO stage's own M/G/1 wait, and half a quantum.
    const wait = (0.1 * (0.9 + 25.6)) / (2 * (1 - 0.25)) + 24;
    for (const { firstStage, roundRobin, meanDelay } of [withLong(16 + 48 * 2), withLong(16 + 48 * 20)]) {
      expect(firstStage.mean).toBeCloseTo(wait, 9);
      expect(firstStage.cdf(0)).toBe(0);
      expect(meanDelay([[1, 1]])).toBeCloseTo(wait + 1, 9);
      expect([roundRobin, meanDelay([[17, 1]])]).toEqual([null, null]);
    }
  });
});

describe('the nodes, within 99.9% intervals', () => {
  it('M5: both stages, unlike plain round robin', () =>
    expectToHold(mix('M5'), 0.4, BACK, /FIFO|percentile|stay|number/, 1 / 4));

  it('M4: both stages, unlike a quantum of 32', () =>
    expectToHold(
      mix('M4'),
      0.4,
      { type: 'fifo-rr', firstQuantum: [16], quantum: 32, per: 'message' },
      /FIFO|percentile|cycle/,
      1 / 4,
    ));

  it('a saturated second stage, unlike a quantum of 40', () =>
    expectToHold(saturated, 0.5, { type: 'fifo-rr', firstQuantum: [16], quantum: 40, per: 'message' }));
});

it('analyze gives the example M5 in seconds', () => {
  const { flows, links } = analyzeScenario(example('doshi-rege-fifo-rr'));
  expect(flows).toMatchObject([{ exact: true }, { exact: true }]);
  expect(7000 * flows[0].delay.mean).toBeCloseTo(18.26 + 3, 1);
  expect(7000 * links[0].firstStage.wait.p95).toBeCloseTo(47.3, 1);
  expect((7000 * links[0].roundRobinStage.meanStay) / 580).toBeCloseTo(1, 2);
});
