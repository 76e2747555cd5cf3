import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createScheduler } from '../../src/scheduling/create.js';
import type { Scheduler, SchedulerSpec } from '../../src/scheduling/scheduler.js';
import { arrivalsOf, contextOf, letters, piece, send, TICK, transmit, weighted } from './bare-link.js';
import { fluidGps, strayFromGps } from './fluid-gps.js';

const PGPS = { type: 'pgps' } as const;
const WF2Q = { type: 'wf2q' } as const;
const MTU = 20;
const ROUNDING = 1e-5;

const traffic = fc.record({
  weights: fc.array(fc.constantFrom(1, 2, 3, 0.1, 0.3, 7.7, 1e-6, 1e6), { minLength: 5, maxLength: 5 }),
  messages: fc.array(fc.tuple(fc.nat(400), fc.nat(4), fc.integer({ min: 1, max: 60 })), { maxLength: 20, size: 'max' }),
});

function schedule(spec: SchedulerSpec, weights: number[], messages: number[][]) {
  const arrivals = arrivalsOf(messages, MTU);
  const sent = transmit(spec, { lanes: weighted(...weights), mtu: MTU }, arrivals);
  const ends = new Map(sent.map(({ frame, end }) => [frame, end]));
  const packets = arrivals.map(({ at, frame }) => ({ at, flow: frame.lane, size: frame.cost }));
  return { packets, ends: arrivals.map(({ frame }) => ends.get(frame) as number) };
}

function staysNearGps(spec: SchedulerSpec, lead: number) {
  const property = fc.property(traffic, ({ weights, messages }) => {
    const { packets, ends } = schedule(spec, weights, messages);
    const stray = strayFromGps(packets, weights, ends);
    return stray.lateness <= MTU + ROUNDING && stray.lag <= MTU + ROUNDING && stray.lead <= lead + ROUNDING;
  });
  return !fc.check(property, { seed: 2, numRuns: 400, endOnFailure: true }).failed;
}

function drain(scheduler: Scheduler, now: number): string {
  let order = '';
  for (let frame = scheduler.dequeue(now); frame; frame = scheduler.dequeue(now)) order += 'ABCD'[frame.lane];
  return order;
}

describe('against fluid GPS', () => {
  it('has a model that gives the GPS rows of Figure 1-3', () => {
    const arrivals = [0, 1, 2, 3, 5, 9, 11];
    const packets = arrivals.map((at, index) => ({ at, flow: +'1000110'[index], size: +'3112222'[index] }));
    const departures = (weights: number[]) => fluidGps(packets, weights).departures.map((time) => +time.toFixed(9));
    expect(departures([1, 1])).toEqual([5, 3, 5, 9, 9, 11, 13]);
    expect(departures([1, 2])).toEqual([4, 4, 5, 9, 8, 11, 13]);
  });

  it('PGPS is at most a frame late and a frame behind (Theorems 1.1 and 1.2)', () => {
    expect(staysNearGps(PGPS, Infinity)).toBe(true);
  });

  it('WF2Q is also at most a frame ahead, which PGPS is not', () => {
    expect(staysNearGps(WF2Q, MTU)).toBe(true);
    expect(staysNearGps(PGPS, MTU)).toBe(false);
  });

  it.each(['fcfs', 'wrr', 'drr', 'virtual-clock'] as const)('%s fails the same check', (type) => {
    expect(staysNearGps({ type }, Infinity)).toBe(false);
  });

  it('PGPS always picks the waiting frame that GPS finishes first (Lemma 1.1)', () => {
    const property = fc.property(traffic, ({ weights, messages }) => {
      const { packets, ends } = schedule(PGPS, weights, messages);
      const { departures } = fluidGps(packets, weights);
      return packets.every(({ size }, chosen) =>
        packets.every(
          ({ at }, other) =>
            at > ends[chosen] - size || ends[other] <= ends[chosen] || departures[chosen] <= departures[other] + 1e-3,
        ),
      );
    });
    fc.assert(property, { seed: 3, numRuns: 400 });
  });

  it('WF2Q spreads out the burst that PGPS gives a heavy flow', () => {
    const lanes = weighted(3, 1, 1, 1);
    const messages = [4, 1, 1, 1].map((size, lane) => [0, lane, size]);
    expect(letters(send(PGPS, { lanes }, messages))).toBe('AAABCDA');
    expect(letters(send(WF2Q, { lanes }, messages))).toBe('ABACADA');
  });
});

describe('rounding', () => {
  it.each([
    [1, 3],
    [0.1, 0.3],
    [0.7, 2.1],
    [1e-7, 3e-7],
    [1e8 / 3, 1e8],
  ])('leaves equal tags to the earlier arrival, with weights %d and %d', (light, heavy) => {
    const lanes = weighted(light, heavy);
    const [a, b] = [
      [0, 0, 2000],
      [0, 1, 6000],
    ];
    expect(letters(send(PGPS, { lanes }, [a, b]))).toBe('BBAB'.repeat(2000));
    expect(letters(send(PGPS, { lanes }, [b, a]))).toBe('BBBA'.repeat(2000));
  });

  it.each([PGPS, WF2Q])('does not change $type when all weights are scaled', (spec) => {
    const weights = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 4, maxLength: 4 });
    const messages = fc.array(fc.tuple(fc.nat(40), fc.nat(3), fc.nat(8)), { maxLength: 20, size: 'max' });
    const property = fc.property(weights, messages, fc.constantFrom(0.1, 1 / 3, 7e5), (whole, sizes, scale) => {
      const order = (lanes: number[]) => letters(send(spec, { lanes: weighted(...lanes), mtu: 2 }, sizes));
      expect(order(whole.map((weight) => weight * scale))).toBe(order(whole));
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
  });

  it('tells heavy flows apart after a light one has run up virtual time', () => {
    const scheduler = createScheduler(PGPS, contextOf({ lanes: weighted(1e9, 2e9, 1e-9) }));
    scheduler.enqueue(Object.assign(piece(2, 0, 0, 1, true), { cost: 2e9 }), 0);
    scheduler.dequeue(0);
    for (const lane of [0, 0, 0, 1, 1, 1, 1, 1, 1]) scheduler.enqueue(piece(lane, 0, 0, 1, true), 1e9 * TICK);
    expect(drain(scheduler, 1e9 * TICK)).toBe('BABBABBAB');
  });

  it('keeps Σφ exact while a far heavier flow comes and goes', () => {
    const scheduler = createScheduler(PGPS, contextOf({ lanes: weighted(1e-9, 1e-9, 1e9 / 3) }));
    const visits = 10_000;
    scheduler.enqueue(Object.assign(piece(0, 0, 0, 1, true), { cost: 2 * visits + 10 }), 0);
    for (let visit = 0; visit < visits; visit++) {
      scheduler.enqueue(piece(2, visit, 0, 1, true), 3 * visit * TICK);
      scheduler.dequeue(3 * visit * TICK);
    }
    // A had two ticks of every three, so it has 10 bytes of fluid left: between B's second and third frame.
    for (let seq = 0; seq < 4; seq++) scheduler.enqueue(piece(1, seq, 0, 4, true), 3 * visits * TICK);
    expect(drain(scheduler, 3 * visits * TICK)).toBe('BBABB');
  });
});

describe.each([PGPS, WF2Q])('$type during a pause', (spec) => {
  /** A has 10 bytes of fluid at time 0. Its place among B's later frames shows how much it has left. */
  function orderAfter(interrupt: (scheduler: Scheduler) => void, now: number): string {
    const scheduler = createScheduler(spec, contextOf({ lanes: weighted(1, 1) }));
    scheduler.enqueue(piece(0, 0, 0, 10, true), 0);
    interrupt(scheduler);
    for (let seq = 0; seq < 4; seq++) scheduler.enqueue(piece(1, seq, 0, 3, true), now * TICK);
    scheduler.resume?.(now * TICK);
    scheduler.pause?.(now * TICK);
    return drain(scheduler, now * TICK);
  }

  it('serves no fluid', () => {
    expect(orderAfter(() => {}, 100)).toBe('ABBBB');
    // WF2Q sends A second: B's next frame has not begun in the fluid system.
    expect(orderAfter((scheduler) => scheduler.pause?.(2 * TICK), 100)).toBe(spec === PGPS ? 'BBABB' : 'BABBB');
  });

  it('takes a pause dated before the last call as beginning at that call', () => {
    const order = orderAfter((scheduler) => {
      scheduler.resume?.(5 * TICK);
      scheduler.pause?.(1 * TICK);
    }, 100);
    expect(order).toBe('BABBB');
  });
});
