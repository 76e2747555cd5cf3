import { type Envelope, furthestAbove, RATE_TOLERANCE, sustained } from './envelope.js';
import { finalPace, furthestBehind, type Guarantee, timeFor } from './guarantee.js';

interface Tangent {
  readonly at: number;
  readonly value: number;
  readonly slope: number;
}

const MAX_CUTS = 60;

/**
 * Finds the minimum of a convex, piecewise linear function by cutting planes, and returns the tangents on its two
 * sides, the lower first. Here every value is a valid bound, so stopping early could only cost tightness.
 */
function minimise(from: number, to: number, tangentAt: (at: number) => Tangent): readonly [Tangent, Tangent] {
  let right = tangentAt(to);
  if (right.slope <= 0 || from >= to) return [right, right];
  let left = tangentAt(from);
  if (left.slope >= 0) return [left, left];
  for (let cut = 0; cut < MAX_CUTS; cut++) {
    const step = (left.value - right.value + right.slope * (right.at - left.at)) / (right.slope - left.slope);
    const middle = tangentAt(Math.min(right.at, left.at + Math.max(0, step)));
    const exact = middle.value - (left.value + left.slope * step) <= 1e-12 * Math.abs(middle.value);
    if (middle.slope < 0) left = middle;
    else right = middle;
    if (exact) break;
  }
  return left.value <= right.value ? [left, right] : [right, left];
}

/** Traffic, and the links that it crosses one after another. */
export interface Tandem {
  readonly arrivals: Envelope;
  readonly guarantees: readonly Guarantee[];
  /** The most that must be whole before the next link sees it. */
  readonly unit: number;
}

const slowestPace = ({ guarantees }: Tandem): number =>
  guarantees.reduce((slowest, guarantee) => Math.max(slowest, finalPace(guarantee)), 0);

export const keepsUp = (tandem: Tandem): boolean =>
  tandem.arrivals.length > 0 && slowestPace(tandem) * sustained(tandem.arrivals).rate <= 1 + RATE_TOLERANCE;

function delayTangents(tandem: Tandem): readonly [Tangent, Tangent] {
  const { arrivals, guarantees, unit } = tandem;
  return minimise(slowestPace(tandem), 1 / sustained(arrivals).rate, (pace) => {
    const { time, bytes } = furthestAbove(arrivals, 1 / pace);
    let value = (bytes - unit) * pace - time;
    let slope = bytes - unit;
    for (const guarantee of guarantees) {
      const behind = furthestBehind(guarantee, pace, unit);
      value += timeFor(guarantee, behind) - (behind - unit) * pace;
      slope -= behind - unit;
    }
    return { at: pace, value, slope };
  });
}

/**
 * The horizontal distance from the arrival curve to the route-wide service curve (Parekh 3.6.2 and 4.33), without
 * building that curve: at any pace the links' latencies add up and the burst drains once, and the best pace is exact.
 */
export function worstDelay(tandem: Tandem): number {
  if (!keepsUp(tandem)) return Infinity;
  // A message can be larger than the burst, and still takes its whole time at each link.
  const oneUnit = tandem.guarantees.reduce((sum, guarantee) => sum + timeFor(guarantee, tandem.unit), 0);
  return Math.max(oneUnit, delayTangents(tandem)[0].value);
}

/** How long each link holds the traffic up when the delay is at its worst: the stages of a staggered greedy regime. */
export function worstStages(tandem: Tandem): number[] {
  const [best, other] = delayTangents(tandem);
  const share = best.slope === other.slope ? 0 : best.slope / (best.slope - other.slope);
  return tandem.guarantees.map((guarantee) => {
    const [time, otherTime] = [best, other].map(({ at }) =>
      timeFor(guarantee, furthestBehind(guarantee, at, tandem.unit)),
    );
    return time + share * (otherTime - time);
  });
}

/** The vertical distance (4.12), counting whole frames, with `latency` more seconds on the way. */
export function worstBacklog(tandem: Tandem, latency: number): number {
  if (!keepsUp(tandem)) return Infinity;
  const { arrivals, guarantees, unit } = tandem;
  const fastest = Math.min(arrivals[0].rate, 1 / slowestPace(tandem));
  const [best] = minimise(sustained(arrivals).rate, fastest, (rate) => {
    const { time, bytes } = furthestAbove(arrivals, rate);
    let value = bytes + rate * (latency - time);
    let slope = latency - time;
    for (const guarantee of guarantees) {
      const behind = furthestBehind(guarantee, 1 / rate, unit);
      const served = timeFor(guarantee, behind);
      value += rate * served - (behind - unit);
      slope += served;
    }
    return { at: rate, value, slope };
  });
  return best.value;
}
