import type { Distribution } from './distribution.js';

export type Complex = readonly [real: number, imaginary: number];

/** E[exp(−sX)]. */
export function transformAt(distribution: Distribution, [real, imaginary]: Complex): Complex {
  let cosines = 0;
  let sines = 0;
  for (const [value, probability] of distribution) {
    const size = probability * Math.exp(-real * value);
    cosines += size * Math.cos(imaginary * value);
    sines += size * Math.sin(imaginary * value);
  }
  return [cosines, -sines];
}

export function divide([a, b]: Complex, [c, d]: Complex): Complex {
  const size = c * c + d * d;
  return [(a * c + b * d) / size, (b * c - a * d) / size];
}

/** Aliasing adds at most exp(−DAMPING). */
const DAMPING = 18.4;
/** Smooth functions need 15 terms. Lengths in whole bytes put corners into a distribution, which need more. */
const TERMS = 200;
const AVERAGED = 24;

/**
 * P(X ≤ time) from E[exp(−sX)], for a time above 0: the Bromwich integral by the trapezoid rule, whose alternating
 * series is summed by Euler's binomial averaging.
 */
export function invertToCdf(transform: (s: Complex) => Complex, time: number): number {
  let partial = 0;
  let average = 0;
  let weight = 2 ** -AVERAGED;
  for (let term = 0; term <= TERMS + AVERAGED; term++) {
    const s: Complex = [DAMPING / (2 * time), (term * Math.PI) / time];
    partial += (term === 0 ? 0.5 : term % 2 ? -1 : 1) * divide(transform(s), s)[0];
    if (term < TERMS) continue;
    average += weight * partial;
    weight *= (TERMS + AVERAGED - term) / (term - TERMS + 1);
  }
  return Math.min(1, Math.max(0, (Math.exp(DAMPING / 2) / time) * average));
}
