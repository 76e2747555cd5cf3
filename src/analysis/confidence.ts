/** A mean over independent samples. With a single sample there is no interval, and its fields are null. */
export interface Estimate {
  readonly mean: number;
  readonly halfWidth: number | null;
  readonly low: number | null;
  readonly high: number | null;
}

/** P(|T| ≤ √degrees·tan(angle)) for Student's T, which is a finite series in cos(angle). */
function centralProbability(angle: number, degrees: number): number {
  const odd = degrees % 2;
  const cosine = Math.cos(angle);
  let term = odd ? cosine : 1;
  let series = 0;
  for (let power = odd; power <= degrees - 2; power += 2) {
    series += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return odd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
}

/** The t for which Student's T, with a whole number of degrees of freedom, lies in ±t with probability `level`. */
export function studentT(degrees: number, level = 0.95): number {
  let low = 0;
  let high = Math.PI / 2;
  for (let step = 0; step < 52; step++) {
    const middle = (low + high) / 2;
    if (centralProbability(middle, degrees) < level) low = middle;
    else high = middle;
  }
  return Math.sqrt(degrees) * Math.tan(high);
}

/** The mean of independent samples, such as one from each seed, with its Student-t interval. Null if there are none. */
export function estimate(samples: readonly number[], level = 0.95): Estimate | null {
  const count = samples.length;
  if (count === 0) return null;
  // Summing offsets from the first keeps the mean of equal samples equal to them.
  const mean = samples[0] + samples.reduce((sum, sample) => sum + (sample - samples[0]), 0) / count;
  if (count === 1) return { mean, halfWidth: null, low: null, high: null };
  const variance = samples.reduce((sum, sample) => sum + (sample - mean) ** 2, 0) / (count - 1);
  const halfWidth = studentT(count - 1, level) * Math.sqrt(variance / count);
  return { mean, halfWidth, low: mean - halfWidth, high: mean + halfWidth };
}
