/*
 * A tag is a point in virtual time, kept in a Float64Array as the sum of two doubles: about 32 digits. One double is
 * too few, since a light flow alone on the link drives virtual time so high that a heavy flow's frames vanish in it.
 * Tags are passed by array and index, so that no double is boxed.
 */

/** Adds to the tag at `at`, keeping the rounding error in its second half (Knuth's two-sum). */
export function addToTag(tags: Float64Array, at: number, amount: number): void {
  const high = tags[at];
  const sum = high + amount;
  const added = sum - high;
  const low = tags[at + 1] + (high - (sum - added) + (amount - added));
  const rounded = sum + low;
  tags[at] = rounded;
  tags[at + 1] = low - (rounded - sum);
}

export function copyTag(from: Float64Array, fromAt: number, to: Float64Array, toAt: number): void {
  to[toAt] = from[fromAt];
  to[toAt + 1] = from[fromAt + 1];
}

export function tagDifference(left: Float64Array, leftAt: number, right: Float64Array, rightAt: number): number {
  return left[leftAt] - right[rightAt] + (left[leftAt + 1] - right[rightAt + 1]);
}

/** Tags that are less than this many bytes of service apart differ only by rounding, and count as equal. */
export const TIE_BYTES = 2 ** -20;
