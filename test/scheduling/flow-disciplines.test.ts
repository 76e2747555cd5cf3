import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { virtualClockRates } from '../../src/scheduling/virtual-clock.js';
import { arrivalsOf, letters, send, TICK, transmit, weighted } from './bare-link.js';

/** Messages are [time, lane, size]. These all come at time 0, one for each lane. */
const atOnce = (...sizes: number[]) => sizes.map((size, lane) => [0, lane, size]);

describe('fcfs', () => {
  it('makes a late frame wait for a whole burst', () => {
    expect(
      letters(
        send({ type: 'fcfs' }, { lanes: weighted(1, 9) }, [
          [0, 0, 4],
          [1, 1, 1],
        ]),
      ),
    ).toBe('AAAAB');
  });
});

describe('rr', () => {
  it('gives each flow one frame a turn, whatever its weight', () => {
    expect(letters(send({ type: 'rr' }, { lanes: weighted(5, 1, 1) }, atOnce(4, 1, 2)))).toBe('ABCACAA');
  });

  it('starts afresh after the line has been idle', () => {
    expect(
      letters(
        send({ type: 'rr' }, { lanes: weighted(1, 1) }, [
          [0, 0, 1],
          [5, 0, 1],
          [5, 1, 1],
        ]),
      ),
    ).toBe('AAB');
  });

  it('puts a flow that wakes up ahead of the one on the line', () => {
    expect(
      letters(
        send({ type: 'rr' }, { lanes: weighted(1, 1) }, [
          [0, 0, 3],
          [1, 1, 2],
        ]),
      ),
    ).toBe('ABABA');
  });
});

describe('priority', () => {
  it('sends lower numbers first and equal ones FCFS, without cutting into a frame', () => {
    const lanes = [{ priority: 10 }, { priority: 2 }, { priority: 2 }, { priority: -1 }];
    const sent = send({ type: 'priority' }, { lanes, mtu: 4 }, [
      [0, 0, 8],
      [1, 2, 8],
      [2, 1, 4],
      [3, 3, 4],
    ]);
    expect(letters(sent)).toBe('ADCCBA');
    expect(sent[1].start).toBe(4);
  });
});

describe('wrr', () => {
  const order = (weights: number[], messages: number[][]) =>
    letters(send({ type: 'wrr' }, { lanes: weighted(...weights) }, messages));

  it.each([
    [3, 7],
    [0.3, 0.7],
    [3e6, 7e6],
  ])("repeats Parekh's frame ABBABBABBB for weights %d and %d", (a, b) => {
    expect(order([a, b], atOnce(300, 700))).toBe(`BBABBABBB${'ABBABBABBB'.repeat(99)}A`);
  });

  it('needs a frame of only four for weights 20 and 60', () => {
    expect(order([20, 60], atOnce(3, 9))).toBe('BBBA'.repeat(3));
  });

  it('counts frames, not bytes', () => {
    const messages = [
      [0, 0, 30],
      [0, 1, 1],
      [0, 1, 1],
      [0, 1, 1],
    ];
    expect(letters(send({ type: 'wrr' }, { lanes: weighted(1, 1), mtu: 10 }, messages))).toBe('ABABAB');
  });

  it('polls a written-out table, skipping empty flows', () => {
    const weightsOf = fc.array(fc.integer({ min: 1, max: 7 }), { minLength: 4, maxLength: 4 });
    const messagesOf = fc.array(fc.tuple(fc.nat(60), fc.nat(3), fc.integer({ min: 1, max: 5 })), {
      maxLength: 30,
      size: 'max',
    });
    const property = fc.property(weightsOf, messagesOf, fc.constantFrom(1, 0.1), (weights, messages, scale) => {
      const table = weights
        .flatMap((weight, lane) => Array.from({ length: weight }, (_, turn) => ({ lane, weight, turn: turn + 1 })))
        .sort((a, b) => a.turn * b.weight - b.turn * a.weight || b.weight - a.weight);
      const waiting = [0, 0, 0, 0];
      let expected = '';
      for (let now = 0, polled = 0; now < 250; now++) {
        for (const [at, lane, size] of messages) if (at === now) waiting[lane] += size;
        if (waiting.every((count) => count === 0)) continue;
        while (waiting[table[polled % table.length].lane] === 0) polled++;
        const { lane } = table[polled++ % table.length];
        waiting[lane]--;
        expected += 'ABCD'[lane];
      }
      expect(
        order(
          weights.map((weight) => weight * scale),
          messages,
        ),
      ).toBe(expected);
    });
    fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

describe('drr', () => {
  it('carries a deficit over, so that large frames gain nothing', () => {
    const small = Array.from({ length: 6 }, () => [0, 1, 200]);
    const sent = send({ type: 'drr', quantum: 500 }, { lanes: weighted(1, 1), mtu: 750 }, [[0, 0, 1500], ...small]);
    expect(letters(sent)).toBe('BBABBBAB');
  });

  it('gives the lightest flow a full frame a round, and the others theirs in proportion', () => {
    const sent = send({ type: 'drr' }, { lanes: weighted(0.1, 0.3), mtu: 10, overhead: 2 }, atOnce(30, 90));
    expect(letters(sent)).toBe('ABBB'.repeat(3));
  });

  it('starts afresh after the line has been idle', () => {
    const sent = send({ type: 'drr', quantum: 3 }, { lanes: weighted(1, 1) }, [
      [0, 0, 1],
      [5, 0, 4],
      [5, 1, 1],
    ]);
    expect(letters(sent)).toBe('AAAABA');
  });

  it('lets no flow save up while it is empty', () => {
    const sent = send({ type: 'drr', quantum: 3 }, { lanes: weighted(1, 1) }, [
      [0, 0, 1],
      [0, 1, 9],
      [2, 0, 6],
    ]);
    expect(letters(sent)).toBe('ABBBAAABBBAAABBB');
  });
});

describe('virtual-clock', () => {
  it('shares by weight what the buckets leave', () => {
    const lanes = [
      { weight: 9, reservedRate: 40 },
      { weight: 1, reservedRate: undefined },
      { weight: 2, reservedRate: undefined },
    ];
    expect(virtualClockRates(lanes, 100)).toEqual([40, 20, 40]);
    expect(Math.min(...virtualClockRates(lanes, 30))).toBeGreaterThan(0);
  });

  it('keeps the rate of control frames out of that', () => {
    const options = { lanes: [{ reservedRate: 500_000 }, {}], controlRate: 250_000 };
    expect(letters(send({ type: 'virtual-clock' }, options, atOnce(6, 3)))).toBe('AAB'.repeat(3));
  });

  it('is never more than a frame later than a private line of the reserved rate', () => {
    const shares = [0.5, 0.3, 0.15, 0.05];
    const lanes = shares.map((share) => ({ reservedRate: (share * 1e9) / TICK }));
    const messagesOf = fc.array(fc.tuple(fc.nat(200), fc.nat(3), fc.nat(40)), { maxLength: 30, size: 'max' });
    const property = fc.property(messagesOf, (messages) => {
      const arrivals = arrivalsOf(messages, 10);
      const ends = new Map(
        transmit({ type: 'virtual-clock' }, { lanes, mtu: 10 }, arrivals).map(({ frame, end }) => [frame, end]),
      );
      const privateLine = [0, 0, 0, 0];
      return arrivals.every(({ at, frame }) => {
        privateLine[frame.lane] = Math.max(at, privateLine[frame.lane]) + frame.cost / shares[frame.lane];
        return (ends.get(frame) as number) <= privateLine[frame.lane] + 10 + 1e-6;
      });
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  });
});

describe('stop-and-go', () => {
  const spec = { type: 'stop-and-go', period: 10 * TICK } as const;

  it('holds what came in one period for the next, even on an idle line', () => {
    const sent = send(spec, { lanes: weighted(1, 1) }, [
      [1, 0, 2],
      [9, 1, 1],
      [10, 0, 1],
      [11, 1, 1],
      [45, 0, 1],
    ]);
    expect(sent.map(({ start }) => start)).toEqual([10, 11, 12, 13, 20, 50]);
    expect(letters(sent)).toBe('AABABA');
  });

  it('keeps together what was sent in one period upstream', () => {
    // With a delay of 4, the upstream periods end here at 14 and 24.
    const sent = send(spec, { lanes: [{ inboundDelay: 4 * TICK }, {}] }, [
      [5, 0, 1],
      [6, 1, 1],
      [14, 0, 1],
      [15, 0, 1],
    ]);
    expect(sent.map(({ start }) => start)).toEqual([10, 20, 21, 30]);
    expect(letters(sent)).toBe('BAAA');
  });
});
