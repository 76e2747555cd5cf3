import { describe, expect, it } from 'vitest';
import {
  analyzeScenario,
  mixPhaseTypes,
  phaseTypeRoundRobin,
  switchThroughput,
} from '../../src/analysis/mean/index.js';
import { slottedFcfsMessages } from '../../src/analysis/mean/laevens.js';
import { phaseTypeMoments } from '../../src/analysis/mean/phase-type.js';
import { example } from '../../tools/papers/experiment.js';
import { CASES, meanContents, switchLimit, waitByType } from '../../tools/papers/laevens.js';
import { BACK, expectToHold, FCFS, FRONT } from './support.js';

const poisson = (mean: number) => ({ mean, variance: mean });

describe('the formulas', () => {
  it.each([
    ['D', 0, 3.76, 0.5065, 0.5858],
    ['C', 40, 3.8092, 0.5064, 0.5445],
    ['G', 90, 3.84, 0.5064, 0.5064],
    ['M', 140, 3.8574, 0.5064, 0.4772],
  ] as const)(
    'case %s: variance %d, %d messages at load 0.8, switch limits %d and %d',
    (name, variance, at80, rr, fcfs) => {
      const length = CASES[name];
      expect(phaseTypeMoments(length)).toEqual({ mean: expect.closeTo(10, 9), variance: expect.closeTo(variance, 9) });
      expect(phaseTypeRoundRobin({ arrivals: poisson(0.05), length }).messages).toBeCloseTo(0.975, 9);
      expect(phaseTypeRoundRobin({ arrivals: poisson(0.08), length }).messages).toBeCloseTo(at80, 4);
      expect(switchThroughput(length, 'rr')).toBeCloseTo(rr, 4);
      expect(switchThroughput(length, 'fcfs')).toBeCloseTo(fcfs, 4);
    },
  );

  it('FCFS gives (12), and with geometric lengths so does RR, however the messages arrive', () => {
    expect(slottedFcfsMessages(poisson(0.08), { mean: 10, variance: 140 })).toBeCloseTo(0.8 + (0.0064 * 240) / 0.4, 9);
    for (const variance of [0.07 * 0.93, 0.07, 0.5]) {
      const arrivals = { mean: 0.07, variance };
      const inOrder = slottedFcfsMessages(arrivals, { mean: 10, variance: 90 });
      expect(phaseTypeRoundRobin({ arrivals, length: CASES.G }).messages).toBeCloseTo(inOrder, 9);
    }
  });

  it('the wait by initial type is what section 4 gets from a second copy of the chain', () => {
    const transitions = [
      [0.2, 0.5, 0.1],
      [0, 0.6, 0.3],
      [0.3, 0, 0.1],
    ];
    const arrivals = { mean: 0.15, variance: 0.3 };
    const copies = mixPhaseTypes([
      [0.7, { initial: [5 / 7, 0, 2 / 7], transitions }],
      [0.3, { initial: [0, 1, 0], transitions }],
    ]);
    const inCopy = phaseTypeRoundRobin({ arrivals, length: copies }).types.slice(3);
    const byLittle = inCopy.reduce((total, { messages }) => total + messages, 0) / (0.15 * 0.3);
    const { types } = phaseTypeRoundRobin({ arrivals, length: { initial: [0.5, 0.3, 0.2], transitions } });
    expect(types[1].delay).toBeCloseTo(byLittle, 9);
  });
});

describe('the nodes, within 99.9% intervals', () => {
  // With geometric lengths, case G, no discipline changes the contents.
  it.each([
    ['D', 0.5, 0.3, 1 / 8],
    ['C', 0.5, 0.7, 1 / 4],
    ['M', 0.5, 1, 1],
    ['D', 0.8, 0.6, 1 / 8],
  ] as const)('case %s at load %d, unlike FCFS', (name, load, effort, share) =>
    expectToHold(meanContents(name, load), effort, FCFS, /./, share),
  );

  it('one message waits on average at the switch limit under RR, unlike FCFS', () =>
    expectToHold(switchLimit('D', 'rr'), 0.5, FCFS));

  it('and at the limit under FCFS, unlike RR', () => expectToHold(switchLimit('D', 'fcfs'), 0.5, BACK, /./, 1 / 4));

  it('the wait by type, unlike arrivals at the front', () => expectToHold(waitByType, 0.5, FRONT, /1\.5/));
});

it('analyze gives the example case M, half a slot later than the paper counts', () => {
  const { flows, links } = analyzeScenario(example('laevens-phase-type'));
  expect(links[0]).toMatchObject({
    model: 'Laevens round robin',
    exact: true,
    meanMessages: expect.closeTo(3.8574, 4),
    switchThroughput: { rr: expect.closeTo(0.5064, 4), fcfs: expect.closeTo(0.4772, 4) },
  });
  expect(links[0].flows[0].types).toHaveLength(2);
  expect(flows[0].delay.mean).toBeCloseTo(3.8574 / 80 + 0.0005, 5);
});
