import { describe, expect, it } from 'vitest';
import { analyzeScenario } from '../../../src/analysis/mean/index.js';
import {
  bernoulli,
  exponential,
  fifoRr,
  geometric,
  line,
  messageRr,
  over,
  poisson,
  SLOTTED,
  uniform,
} from './support.js';

const ONE = [poisson(20, exponential(25))];
const FRAMED = { framing: 'protobuf', mtu: '32B' };
const periodic = (rest = {}) => ({ source: { type: 'periodic', every: '100ms', size: '10B' }, ...rest });
const greedy = (rest = {}) => ({ source: { type: 'greedy', size: '10B' }, ...rest });
const bucket = (burst: string, rate: string) => ({ bucket: { burst, rate } });
const first = (...args: Parameters<typeof line>) => analyzeScenario(line(...args)).flows[0];

describe('the choice of a model', () => {
  it.each([
    ['M/M/1', 'fcfs', ONE, {}, 0.05],
    ['M/M/1', 'pgps', ONE, {}, 0.05],
    ['M/M/1', 'message-rr', ONE, {}, 0.05],
    ['M/M/1', 'fcfs', [poisson(20, exponential(25), bucket('100kB', '900B/s'))], {}, 0.05],
    ['M/D/1', 'fcfs', [poisson(20, '25B')], {}, 0.0375],
    ['M/D/1', 'fcfs', [poisson(20, '25B', over('abc'))], {}, 0.0625],
    ['M/D/1', 'fcfs', [poisson(20, '7B')], { framing: 'protobuf', mtu: '64B' }, 0.0375],
    ['M/G/1', 'priority', [poisson(10, '10B'), poisson(10, '40B')], {}, 0.027],
    ['non-preemptive priority', 'priority', [poisson(10, '10B'), periodic({ priority: 1 })], {}, 0.01 + 0.001 / 0.9],
    ['discrete-time FCFS', 'rr', [bernoulli(0.1, geometric(5))], SLOTTED, 0.009],
    ['discrete-time FCFS', 'fcfs', [poisson(500, '1B')], SLOTTED, 0.002],
    ['discrete-time priority', 'priority', [bernoulli(0.1, '1B'), greedy({ priority: 1 })], SLOTTED, 0.001],
    ['Yates LCFS', 'lcfs', [bernoulli(0.1, geometric(5))], SLOTTED, 0.009],
    ['Laevens round robin', messageRr('back'), [poisson(50, '10B')], SLOTTED, 0.02],
  ])('%s, exact, under %j', (model, scheduler, flows, top, delay) => {
    const flow = first(scheduler, flows, top);
    expect(flow).toMatchObject({ model, exact: true, approximations: [], reason: null });
    // Exponential sizes are rounded to whole bytes, and are never 0.
    expect(flow.delay.mean / delay).toBeCloseTo(1, model === 'M/M/1' ? 2 : 9);
  });

  it("adds up a route by Kleinrock's approximation, with propagation", () => {
    const flows = [poisson(2, exponential(100), over('abc')), poisson(3, exponential(100), over('bc'))];
    const {
      flows: [through],
      links,
    } = analyzeScenario(line('fcfs', flows, { mtu: '4000B' }, { propagation: '50ms' }));
    expect(through).toMatchObject({ model: 'Kleinrock approximation', exact: false });
    expect(through.delay.mean).toBeCloseTo(1 / 8 + 1 / 5 + 0.1, 4);
    expect(links.map(({ exact }) => exact)).toEqual([true, false]);
  });

  it('counts the two directions of a link apart, and leaves out a flow that sends nothing', () => {
    const { flows, links } = analyzeScenario(line('fcfs', [poisson(20, '25B'), poisson(10, '25B', over('ba')), {}]));
    expect(links).toMatchObject([
      { from: 'a', to: 'b', load: expect.closeTo(0.5), meanMessages: expect.closeTo(0.75) },
      { from: 'b', to: 'a', load: expect.closeTo(0.25) },
    ]);
    expect(flows[2]).toMatchObject({ delay: { mean: null }, reason: 'it has no source' });
  });
});

describe('it names what it assumes', () => {
  const light = Array(6).fill(poisson(2, exponential(25)));
  const framed = { ...SLOTTED, framing: 'protobuf' };
  const pair = [bernoulli(0.1, '2B', over('abc')), bernoulli(0.1, '2B', over('abc'))];
  it.each([
    [/same boundary/, messageRr('front'), [bernoulli(0.1, '2B'), bernoulli(0.1, '2B')], SLOTTED, {}],
    [/random order/, messageRr('back'), [bernoulli(0.1, '2B'), bernoulli(0.1, '3B')], SLOTTED, {}],
    [/spread of the lengths/, messageRr('back'), [poisson(1, uniform(1, 900))], SLOTTED, {}],
    [/goes to the front/, messageRr('back', { maxMessages: 2 }), [bernoulli(0.1, '3B')], SLOTTED, {}],
    [/leave a link at one instant/, messageRr('front', { groups: true }), pair, framed, { rate: '1MB/s' }],
    [/share the line evenly/, 'message-rr', ONE, { mtu: '8B' }, {}],
    [/sharing among flows/, 'pgps', light, {}, {}],
    [/sharing among flows/, fifoRr({ per: 'flow' }), light, {}, {}],
    [/same mean wait/, fifoRr(), [poisson(10, '40B')], {}, {}],
    [/never fills a buffer/, fifoRr(), [poisson(10, '1B'), poisson(10, '200B')], {}, {}],
    [/no buffer ever fills/, 'fcfs', ONE, { mtu: '50B' }, { buffer: '400B' }],
    [/bucket of f0/, 'fcfs', [poisson(20, '10B', bucket('100B', '400B/s'))], { mtu: '10B' }, {}],
    [
      /loses and delays nothing/,
      'fcfs',
      [poisson(10, '5B')],
      { framing: 'protobuf' },
      { faults: { bitErrorRate: 1e-4 } },
    ],
    [/f0 sends all the time/, 'fcfs', [{ source: { ...ONE[0].source, stop: '50s' } }], {}, {}],
    [/overstates waits/, 'fcfs', [poisson(20, exponential(25), over('abc'))], { mtu: '8B' }, {}],
  ])('%s', (assumption, scheduler, flows, top, link) => {
    const flow = first(scheduler, flows, top, link);
    expect(flow.approximations.join()).toMatch(assumption);
    expect(flow).toMatchObject({ exact: false, reason: null });
    expect(flow.delay.mean).toBeGreaterThan(0);
  });
});

describe('it gives a reason and no number', () => {
  it.each([
    [/unstable: its load is 1$/, 'fcfs', [poisson(40, '25B')], {}, {}],
    [/unstable: its load is 1$/, messageRr('front'), [bernoulli(0.2, geometric(5))], SLOTTED, {}],
    [/unstable/, 'lcfs', [bernoulli(1, '1B')], SLOTTED, {}],
    [/unstable: its load is 1.2/, fifoRr(), [poisson(300, '4B')], {}, {}],
    [/long messages of f0 pile up/, fifoRr(), [poisson(10, '200B')], {}, {}],
    [/unstable/, 'priority', [poisson(60, '10B', { priority: 1 }), poisson(60, '10B')], {}, {}],
    [/periodic source of f0/, 'fcfs', Array(10).fill(periodic()), {}, {}],
    [
      /load is 1.5 when all flows send/,
      'fcfs',
      [...ONE, { source: { ...poisson(40, '25B').source, stop: '5s' } }],
      {},
      {},
    ],
    [/f1 is greedy/, 'fcfs', [...ONE, greedy()], {}, {}],
    [/periodic source of f1/, 'fcfs', [...ONE, periodic()], {}, {}],
    [/bucket of f0 reshapes/, 'fcfs', [poisson(20, '10B', bucket('10B', '250B/s'))], { mtu: '10B' }, {}],
    [/often fills its buffer/, 'fcfs', ONE, { mtu: '50B' }, { buffer: '60B' }],
    [/unequal weights/, 'pgps', [poisson(1, '9B'), poisson(1, '8B', { weight: 2 })], {}, {}],
    [/several messages queued/, 'rr', [...ONE, poisson(1, '9B')], {}, {}],
    [/no model covers stop-and-go/, { type: 'stop-and-go', period: '2s' }, ONE, {}, {}],
    [/window of arq is too small/, 'fcfs', [poisson(1, '9B')], FRAMED, { arq: { window: 1 } }],
    [/with its repeats/, 'fcfs', [poisson(20, '9B')], FRAMED, { arq: {}, faults: { bitErrorRate: 0.002 } }],
    [/arq under lcfs/, 'lcfs', [poisson(1, '9B')], FRAMED, { arq: {} }],
    [/without slots/, messageRr('back', { maxMessages: 2 }), ONE, {}, {}],
    [
      /on b → c, only a part of f0/,
      messageRr('front', { maxMessages: 2 }),
      [bernoulli(0.1, '3B', over('abc'))],
      SLOTTED,
      {},
    ],
    [
      /only a part of f1 gets through a → b/,
      'fcfs',
      [poisson(1, '9B', over('bc')), poisson(200, '9B', over('abc'))],
      {},
      {},
    ],
  ])('%s', (reason, scheduler, flows, top, link) => {
    const analysis = analyzeScenario(line(scheduler, flows, top, link));
    expect(analysis.flows[0]).toMatchObject({ model: null, exact: false, delay: { mean: null } });
    expect(analysis.flows[0].reason).toMatch(reason);
    expect(analysis.links.at(-1)).toMatchObject({ meanMessages: null, exact: false, reason: expect.any(String) });
    expect(JSON.parse(JSON.stringify(analysis))).toEqual(analysis);
  });
});

describe('a deadline is known to be missed', () => {
  const within = (deadline: string, rate: number, rest = {}) => poisson(rate, '25B', { deadline, ...rest });
  const flood = poisson(50, '25B', { priority: 1 });
  it.each([
    [true, 'by an exact mean beyond it', 'fcfs', [within('37ms', 20)]],
    [false, 'by one within it', 'fcfs', [within('38ms', 20)]],
    [false, 'by an approximate mean', 'rr', [within('1ms', 1), poisson(1, '9B')]],
    [true, 'behind an overload', 'fcfs', [within('9s', 1), flood]],
    [false, 'above an overload', 'priority', [within('9s', 1), flood]],
    [false, 'beside an overload', 'pgps', [within('9s', 1), flood]],
    [true, 'in an overload of its own', 'pgps', [within('9s', 50), poisson(1, '9B')]],
    [false, 'in an overload without one', 'fcfs', [flood]],
  ])('%s: %s', (missed, _, scheduler, flows) => {
    const analysis = analyzeScenario(line(scheduler, flows));
    expect([analysis.flows[0].missesDeadline, analysis.ok]).toEqual([missed, !missed]);
  });
});

it('handles messages of megabytes', () => {
  const flow = first('fcfs', [poisson(0.5, exponential(500_000))], {}, { rate: '500kB/s', buffer: '64MiB' });
  expect(flow.exact).toBe(true);
  expect(flow.delay.mean).toBeCloseTo(2, 5);
});
