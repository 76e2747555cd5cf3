import type { Random } from '../common/random.js';
import { fixedGrid } from '../time/slot-grid.js';
import type { SourceSpec } from './spec.js';

/** Each call gives the time of the next message in nanoseconds, not yet rounded. */
export type Arrivals = () => number;

type Spec<Type extends SourceSpec['type']> = Extract<SourceSpec, { type: Type }>;

export function periodic({ start, every }: Spec<'periodic'>): Arrivals {
  let count = 0;
  return () => start + every * count++;
}

export function poisson({ start, rate }: Spec<'poisson'>, random: Random): Arrivals {
  // A field, unlike a captured variable, holds a float without allocating for each new value.
  const last = { at: start };
  const meanGap = 1e9 / rate;
  return () => {
    last.at += random.exponential(meanGap);
    return last.at;
  };
}

/** Draws the gap to the next success, so that slots without a message cost nothing. */
export function bernoulli({ start, probability }: Spec<'bernoulli'>, random: Random, slot: number): Arrivals {
  let at = fixedGrid(slot).atOrAfter(start) - slot;
  return () => {
    at = probability > 0 ? at + slot * random.geometric(probability) : Number.POSITIVE_INFINITY;
    return at;
  };
}

/** A periodic source whose time stands still while it is off, so its mean rate is on / (on + off) of its peak. */
export function onOff({ start, on, off, every, periods }: Spec<'on-off'>, random: Random): Arrivals {
  const draw = (mean: number): number => (periods === 'constant' ? mean : random.exponential(mean));
  let at = start - every;
  let onUntil = start + draw(on);
  return () => {
    at += every;
    while (at >= onUntil) {
      const silence = draw(off);
      at += silence;
      onUntil += silence + draw(on);
    }
    return at;
  };
}
