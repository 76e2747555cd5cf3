import { describe, expect, test } from 'vitest';
import { simulate } from '../support/runs.js';

const list = (...messages) => ({
  type: 'list',
  messages: messages.map(([at, size]) => ({ at: `${at}ms`, size: `${size}B` })),
});
const deliveries = (messages) => messages.map((m) => (m.outcome === 'delivered' ? m.delivered / 1e6 : m.outcome));

/** A line a, b, c on which a byte takes a millisecond and frames have no header. */
function line(flows, { link = {}, second = {}, ...top } = {}) {
  const links = [
    { between: ['a', 'b'], rate: '1000B/s', scheduler: 'fcfs', ...link },
    { between: ['b', 'c'], rate: '1000B/s', scheduler: 'fcfs', ...link, ...second },
  ];
  const named = Object.entries(flows).map(([name, flow]) => ({ name, route: ['a', 'b'], ...flow }));
  return simulate({ duration: '1s', framing: 'none', mtu: '10B', links, flows: named, ...top });
}
const far = ['a', 'b', 'c'];

describe('timing', () => {
  test.each([
    ['8N1', 10],
    ['8E2', 12],
  ])('a framed message at %s takes its wire bytes at %i bits each', async (format, bits) => {
    const links = [{ between: ['a', 'b'], baud: 9600, format }];
    const { flow } = await simulate({
      mtu: '48B',
      links,
      flows: [{ name: 'f', route: ['a', 'b'], source: list([0, 100]) }],
    });
    expect(flow.f.delay.max).toBeCloseTo(((100 + 3 * 18) * bits) / 9600, 8);
  });

  test('frames are pipelined over hops, unless forwarding waits for the message', async () => {
    const flows = { f: { route: far, source: list([0, 25]) } };
    const link = { propagation: '3ms' };
    expect(deliveries((await line(flows, { link })).messages.f)).toEqual([10 + 3 + 25 + 3]);
    expect(deliveries((await line(flows, { link, forwarding: 'message' })).messages.f)).toEqual([25 + 3 + 25 + 3]);
  });

  test('overhead is charged for each frame', async () => {
    const { messages } = await line({ f: { source: list([0, 25]) } }, { link: { overhead: '2B' } });
    expect(deliveries(messages.f)).toEqual([31]);
  });

  test('in slots, a frame starts on a boundary and arrives at the end of its slot, plus propagation', async () => {
    const source = list([0, 1], [21, 10], [100, 11]);
    expect(deliveries((await line({ f: { source } }, { slot: '20ms' })).messages.f)).toEqual([20, 60, 140]);
    const { messages } = await line({ f: { route: far, source } }, { slot: '20ms', link: { propagation: '1ms' } });
    expect(deliveries(messages.f)).toEqual([61, 101, 181]);
  });

  test('rounding does not add up over a busy period', async () => {
    const { messages } = await line({ f: { source: list([0, 30_000]) } }, { mtu: '1B', link: { rate: '3B/s' } });
    expect(messages.f[0].delivered).toBe(10_000e9);
  });

  test('at one instant, forwarded frames enter first, then sources in file order', async () => {
    const { messages } = await line({
      x: { route: ['b', 'c'], source: list([10, 10]) },
      y: { route: ['b', 'c'], source: list([10, 10]) },
      forwarded: { route: far, source: list([0, 10]) },
    });
    expect([messages.forwarded, messages.x, messages.y].flatMap(deliveries)).toEqual([20, 30, 40]);
  });

  test('the two directions of a link do not delay each other', async () => {
    const { messages } = await line({
      there: { source: list([0, 10]) },
      back: { route: ['b', 'a'], source: list([0, 10]) },
    });
    expect([messages.there, messages.back].flatMap(deliveries)).toEqual([10, 10]);
  });
});

describe('buffers and buckets', () => {
  test('a message that does not fit is dropped whole, and a frame that ends makes room first', async () => {
    const { messages } = await line(
      { f: { source: list([0, 10], [0, 15], [0, 10], [9, 1], [10, 10]) } },
      { link: { buffer: '20B' } },
    );
    expect(deliveries(messages.f)).toEqual([10, 'dropped', 20, 'dropped', 30]);
  });

  test('a drop at a relay costs that message alone', async () => {
    const flows = { f: { route: far, source: list([0, 50], [500, 20]) } };
    const { messages, flow } = await line(flows, { second: { rate: '100B/s', buffer: '20B' } });
    expect(deliveries(messages.f)).toEqual(['dropped', 710]);
    expect(flow.f).toMatchObject({ offered: 2, delivered: 1, dropped: 1, lost: 0, deliveredBytes: 20 });
  });

  test('time in the bucket counts in delay, but not in networkDelay', async () => {
    const { flow } = await line({ f: { bucket: { burst: '10B', rate: '100B/s' }, source: list([0, 30]) } });
    expect(flow.f.delay.max).toBe(0.21);
    expect(flow.f.networkDelay).toMatchObject({ min: 0.01, max: 0.01 });
  });

  test('a policing bucket drops whole messages', async () => {
    const bucket = { burst: '30B', rate: '100B/s', excess: 'drop' };
    const { messages } = await line({ f: { bucket, source: list([0, 20], [0, 20], [100, 20]) } });
    expect(deliveries(messages.f)).toEqual([20, 'dropped', 120]);
  });
});

describe('a greedy source', () => {
  const greedy = { type: 'greedy', size: '10B' };

  test('takes its weighted share and drops nothing', async () => {
    const flows = { heavy: { weight: 9, source: greedy }, light: { source: greedy } };
    const { flow, links } = await line(flows, { duration: '100s', link: { scheduler: 'pgps' } });
    expect([flow.heavy.throughput, flow.light.throughput]).toEqual([900, 100]);
    expect([flow.heavy.dropped, flow.light.dropped, links[0].utilization]).toEqual([0, 0, 1]);
  });

  test("spends its bucket's burst at once, then keeps to the rate", async () => {
    const { flow } = await line(
      { f: { bucket: { burst: '100B', rate: '200B/s' }, source: greedy } },
      { duration: '10s' },
    );
    expect(flow.f.hops[0].maxBacklog).toBe(100);
    expect(flow.f.throughput).toBe((100 + 200 * 10 - 10) / 10);
  });

  test('does not hang the run if its messages can never fit', async () => {
    const { flow } = await line({ f: { source: { type: 'greedy', size: '50B' } } }, { link: { buffer: '20B' } });
    expect(flow.f.dropped).toBeGreaterThan(0);
    expect(flow.f.dropped).toBe(flow.f.offered);
  });
});

test('results: a deadline, the warm-up and the time averages', async () => {
  const flows = { f: { deadline: '15ms', source: list([0, 10], [600, 10], [600, 10], [800, 10]) } };
  const { flow, links, ok } = await line(flows, { warmup: '500ms' });
  expect(flow.f).toMatchObject({ offered: 3, delivered: 3, missed: 1, delay: { min: 0.01, p50: 0.01, max: 0.02 } });
  expect(flow.f.delay.variance).toBeCloseTo(1e-4 / 3, 12);
  expect(links).toMatchObject([{ from: 'a', to: 'b', frames: 4, utilization: 30 / 500, meanMessages: 40 / 500 }]);
  expect(ok).toBe(false);
});

test.each([0, 1, 2, 3])('a bucket frees its room before its source submits, beside %i other flows', async (count) => {
  const others = Array.from({ length: count }, (_, id) => [id, { route: ['b', 'c'], source: list([100, 1]) }]);
  const bucket = { burst: '10B', rate: '100B/s' };
  const source = list([0, 10], [0, 10], [0, 10], [50, 10], [100, 10]);
  const { messages } = await line(
    { ...Object.fromEntries(others), f: { bucket, source } },
    { link: { buffer: '20B' } },
  );
  expect(deliveries(messages.f)).toEqual([10, 110, 210, 'dropped', 310]);
});

test('a run says so when its drain outlasts exact time', async () => {
  const flow = (days) => ({ bucket: { burst: '10B', rate: '10B/d' }, source: list([0, 10 * days]) });
  const exactness = async (days) =>
    (await line({ f: flow(days) })).warnings.filter((text) => text.includes('104 days'));
  expect([await exactness(90), await exactness(110)]).toEqual([[], [expect.any(String)]]);
});
