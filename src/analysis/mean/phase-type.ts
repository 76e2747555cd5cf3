import { Matrix, solve } from 'ml-matrix';
import { demand, totalWeight } from './arguments.js';
import { type Distribution, demandDistribution, largest, type Moments, survivalTable } from './distribution.js';
import { chainEnds, visits } from './networks.js';
import { sum } from './numeric.js';

/** A length of one frame for each step of a Markov chain. What a row lacks of 1 is its chance of ending there. */
export interface PhaseType {
  readonly initial: readonly number[];
  readonly transitions: readonly (readonly number[])[];
}

export function demandPhaseType({ initial, transitions }: PhaseType): void {
  const total = sum(initial, (chance) => chance);
  demand(
    initial.length === transitions.length && initial.every((chance) => chance >= 0) && Math.abs(total - 1) < 1e-6,
    'initial must give one probability for each phase, adding up to 1',
  );
  demand(chainEnds(transitions), 'transitions must be a square matrix of probabilities, in which every phase can end');
}

/** The mean length that is left, from each phase. */
export function stepsToEnd({ transitions }: PhaseType): number[] {
  const count = transitions.length;
  return solve(Matrix.eye(count).sub(new Matrix(transitions)), Matrix.ones(count, 1)).getColumn(0);
}

/** The mean and variance of a phase-type length (Laevens 1998, 2.3). */
export function phaseTypeMoments(length: PhaseType): Moments {
  demandPhaseType(length);
  const stays = visits(length.initial, length.transitions);
  const left = stepsToEnd(length);
  const mean = sum(stays, (steps) => steps);
  return { mean, variance: Math.max(0, 2 * sum(stays, (steps, phase) => steps * left[phase]) - mean - mean ** 2) };
}

/** Phases that follow one another. Each goes on with its chance, and the last then repeats. */
export function phasesInSeries(goingOn: readonly number[]): PhaseType {
  const last = goingOn.length - 1;
  return {
    initial: goingOn.map((_, phase) => (phase === 0 ? 1 : 0)),
    transitions: goingOn.map((chance, from) => goingOn.map((_, to) => (to === Math.min(from + 1, last) ? chance : 0))),
  };
}

/** Any bounded distribution of lengths as a phase type, with a phase for each frame of the longest. */
export function phaseTypeOf(lengths: Distribution): PhaseType {
  demandDistribution('lengths', lengths, true);
  const longest = largest(lengths.filter(([, probability]) => probability > 0));
  demand(longest <= 2000, `lengths of up to ${longest} would take too many phases; the most is 2000`);
  const tail = survivalTable(lengths, longest + 1);
  return phasesInSeries(Array.from({ length: longest }, (_, sent) => tail[sent + 1] / tail[sent]));
}

/** Draws from each phase type as often as its weight says. The phases are numbered in the order of the parts. */
export function mixPhaseTypes(parts: readonly (readonly [weight: number, length: PhaseType])[]): PhaseType {
  const total = totalWeight(parts);
  return {
    initial: parts.flatMap(([weight, { initial }]) => initial.map((chance) => (chance * weight) / total)),
    transitions: parts.flatMap(([, { transitions }], own) =>
      transitions.map((row) => parts.flatMap(([, { initial }], other) => (other === own ? row : initial.map(() => 0)))),
    ),
  };
}
