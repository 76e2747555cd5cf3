import { computeBounds } from '../../../src/analysis/bounds/index.js';
import { parseScenario } from '../../../src/scenario/load.js';

/** An unframed line n0 – n1 – … of 10 B/ms links with 10 B frames, so that a frame takes 1 ms. */
export function line(flows, { hops = 1, link = {}, ...top } = {}) {
  const links = Array.from({ length: hops }, (_, at) => ({
    between: [`n${at}`, `n${at + 1}`],
    rate: '10kB/s',
    scheduler: 'pgps',
    ...link,
  }));
  return { version: 1, duration: '2s', framing: 'none', mtu: '10B', links, flows, ...top };
}

export const route = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => `n${from + at}`);

/** Bytes and bytes a millisecond. */
export const shaped = (name, burst, rate, more = {}) => ({
  name,
  route: route(0, 1),
  bucket: { burst: `${burst}B`, rate: `${rate}kB/s` },
  ...more,
});

export const greedy = { type: 'greedy', size: '10B' };
export const bulk = (more = {}) => ({ name: 'bulk', route: route(0, 1), source: greedy, ...more });

export const WORKED_EXAMPLE = [shaped('a', 400, 2), shaped('b', 300, 1, { weight: 2 }), shaped('c', 900, 4)];

export const boundsOf = (data) => computeBounds(parseScenario(data));

/** To a microsecond, which leaves out the rounding to nanoseconds. */
export const millis = (seconds) => (seconds === null ? null : Math.round(seconds * 1e6) / 1e3);

export const delaysOf = (data) => boundsOf(data).flows.map(({ delay }) => millis(delay));

/** Four flows of three hops round a ring of four links, as in Parekh's Figure 3-1. */
export function ring(weight, { scheduler = 'pgps', rate = 3, ...more } = {}) {
  const node = (at) => `n${at % 4}`;
  const flows = [0, 1, 2, 3].map((at) =>
    shaped(`f${at}`, 100, rate, { route: [0, 1, 2, 3].map((hop) => node(at + hop)), weight, source: greedy, ...more }),
  );
  const links = [0, 1, 2, 3].map((at) => ({ between: [node(at), node(at + 1)], rate: '10kB/s', scheduler }));
  return { ...line(flows), links };
}
