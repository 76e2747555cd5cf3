import { parseScenario } from '../../../src/scenario/load.js';

export const geometric = (mean: number) => ({ type: 'geometric', mean: `${mean}B` });
export const exponential = (mean: number) => ({ type: 'exponential', mean: `${mean}B` });
export const uniform = (min: number, max: number) => ({ type: 'uniform', min: `${min}B`, max: `${max}B` });

export const bernoulli = (probability: number, size: unknown, rest = {}) => ({
  source: { type: 'bernoulli', probability, size },
  ...rest,
});
export const poisson = (rate: number, size: unknown, rest = {}) => ({
  source: { type: 'poisson', rate: `${rate}/s`, size },
  ...rest,
});
export const over = (nodes: string) => ({ route: [...nodes] });
export const messageRr = (arrivals: string, rest = {}) => ({ type: 'message-rr', arrivals, ...rest });
export const fifoRr = (rest = {}) => ({ type: 'fifo-rr', firstQuantum: '4B', quantum: '6B', ...rest });

/** One byte is one frame and one slot. */
export const SLOTTED = { slot: '1ms', mtu: '1B', forwarding: 'message' };

/** Links of 1000 B/s in a line from a, as far as the flows go. */
export function line(scheduler: unknown, flows: { route?: string[]; source?: unknown }[], top = {}, link = {}) {
  const nodes = [...new Set(['a', 'b', ...flows.flatMap(({ route = [] }) => route)])].sort();
  return parseScenario({
    version: 1,
    duration: '100s',
    warmup: '2s',
    framing: 'none',
    mtu: '1000B',
    ...top,
    links: nodes.slice(1).map((to, at) => ({ between: [nodes[at], to], rate: '1000B/s', scheduler, ...link })),
    flows: flows.map((flow, id) => ({ name: `f${id}`, route: ['a', 'b'], ...flow })),
  });
}
