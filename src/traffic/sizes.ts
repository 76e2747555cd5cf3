import type { Random } from '../common/random.js';
import { MAX_MESSAGE_BYTES, type SizeSpec } from './spec.js';

/** Draws an index, each as likely as its weight. Past the sum of the weights, up to `total`, it gives their count. */
function chooser(weights: readonly number[], random: Random, total?: number): () => number {
  let sum = 0;
  const cumulative = weights.map((weight) => {
    sum += weight;
    return sum;
  });
  return () => {
    const point = random.uniform() * (total ?? sum);
    let low = 0;
    for (let high = cumulative.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] > point) high = middle;
      else low = middle + 1;
    }
    return low;
  };
}

const clamp = (size: number): number => Math.max(1, Math.min(MAX_MESSAGE_BYTES, size));

/** Draws message sizes in bytes. */
export function sizeSampler(spec: SizeSpec, random: Random): () => number {
  switch (spec.type) {
    case 'constant':
      return () => spec.size;
    case 'uniform':
      return () => random.integer(spec.min, spec.max);
    case 'geometric':
      return () => clamp(random.geometric(1 / spec.mean));
    case 'exponential':
      return () => clamp(Math.round(random.exponential(spec.mean)));
    case 'mixture': {
      const parts = spec.of.map((part) => sizeSampler(part.size, random));
      const weights = spec.of.map((part) => part.weight);
      const choose = chooser(weights, random);
      return () => parts[choose()]();
    }
    case 'empirical': {
      const choose = chooser(spec.weights, random);
      return () => spec.sizes[choose()];
    }
    case 'phase-type': {
      const first = chooser(spec.initial, random);
      const moves = spec.transitions.map((row) => chooser(row, random, 1));
      return () => {
        let size = 0;
        for (let phase = first(); phase < moves.length && size < MAX_MESSAGE_BYTES; phase = moves[phase]()) {
          size += spec.unit;
        }
        return clamp(size);
      };
    }
  }
}
