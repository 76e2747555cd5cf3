import { RATE_TOLERANCE } from './envelope.js';

/** The inverse of a convex service curve: at `times[k]` it has served `sizes[k]`, and goes on at `slopes[k]` seconds a unit. */
export interface Curve {
  readonly sizes: readonly number[];
  readonly times: readonly number[];
  readonly slopes: readonly number[];
}

/**
 * What one link promises one flow: for each frame there is an earlier or the same frame of the flow, such that it has
 * left `timeFor(x)` after that one arrived, where x is the cost of the two and of all between them.
 * All the flows of a GPS link share one curve, which is what keeps the analysis near-linear.
 */
export interface Guarantee {
  readonly curve: Curve;
  /** The curve's units for each byte of the flow. */
  readonly stretch: number;
  /** The point of the curve by which the flow has emptied, so that no busy period is longer. */
  readonly emptiesAt: number;
  /** Seconds behind the bursts and turns of other flows, beyond what the curve holds. */
  readonly queueing: number;
  /** Seconds behind a frame that cannot be interrupted. */
  readonly blocking: number;
}

const STRAIGHT: Curve = { sizes: [0], times: [0], slopes: [1] };

export function rateAfter(rate: number, queueing: number, blocking = 0): Guarantee[] {
  if (!(rate > 0 && queueing < Infinity)) return [];
  return [{ curve: STRAIGHT, stretch: 1 / rate, emptiesAt: Infinity, queueing, blocking }];
}

export const fixedDelay = (queueing: number, blocking = 0): Guarantee[] => rateAfter(Infinity, queueing, blocking);

/** The first index up to `last` that passes a test which, once passed, stays passed; `last` if none does. */
function firstPassing(last: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, last];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

const lastPoint = ({ curve, emptiesAt }: Guarantee): number => Math.min(emptiesAt, curve.sizes.length - 1);

const paceAt = ({ curve, emptiesAt, stretch }: Guarantee, point: number): number =>
  point >= emptiesAt ? 0 : curve.slopes[point] * stretch;

/** Seconds a byte in the long run. */
export const finalPace = (guarantee: Guarantee): number => paceAt(guarantee, lastPoint(guarantee));

/** Seconds a byte at the start of a busy period. */
export const firstPace = (guarantee: Guarantee): number => paceAt(guarantee, 0);

export function timeFor(guarantee: Guarantee, bytes: number): number {
  const { curve, stretch, emptiesAt, queueing, blocking } = guarantee;
  const size = bytes * stretch;
  const point = firstPassing(lastPoint(guarantee), (index) => curve.sizes[index + 1] > size);
  const beyond = point >= emptiesAt ? 0 : (size - curve.sizes[point]) * curve.slopes[point];
  return queueing + blocking + curve.times[point] + beyond;
}

/** Where a guarantee is furthest behind a steady pace. */
export interface Lag {
  readonly bytes: number;
  readonly time: number;
  /** The first frame leaves within this, and the rest follow at the pace or faster. */
  readonly latency: number;
}

const NEVER: Lag = { bytes: Infinity, time: Infinity, latency: Infinity };

/** Sees the link as one that serves a first `frame` after some latency, and then a byte every `pace` seconds. */
export function lagAt(guarantee: Guarantee, pace: number, frame: number): Lag {
  const slowest = pace * (1 + RATE_TOLERANCE);
  if (finalPace(guarantee) > slowest) return NEVER;
  const point = firstPassing(lastPoint(guarantee), (index) => paceAt(guarantee, index) <= slowest);
  const bytes = point === 0 ? frame : Math.max(frame, guarantee.curve.sizes[point] / guarantee.stretch);
  const time = timeFor(guarantee, bytes);
  return { bytes, time, latency: time - (bytes - frame) * pace };
}

/** The sizes at which `timeFor` bends. */
export const bendsOf = (guarantee: Guarantee): number[] =>
  guarantee.curve.sizes.slice(1, lastPoint(guarantee) + 1).map((size) => size / guarantee.stretch);
