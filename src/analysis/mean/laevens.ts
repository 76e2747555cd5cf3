// Slotted round robin in which new messages join the back, ahead of the one just served (Laevens 1998).
// Lengths are frames and times slots.
import { Matrix } from 'ml-matrix';
import { demand, demandNonNegative, demandPositive, demandStable } from './arguments.js';
import type { Moments } from './distribution.js';
import { visits } from './networks.js';
import { bisect, sum } from './numeric.js';
import { demandPhaseType, type PhaseType, phaseTypeMoments, stepsToEnd } from './phase-type.js';

/** The number of messages that arrive in a slot. It is Poisson if its variance equals its mean. */
export type SlotArrivals = Moments;

export interface PhaseTypeQueue {
  readonly arrivals: SlotArrivals;
  readonly length: PhaseType;
}

export interface PhaseTypeMeans {
  readonly load: number;
  /** In the queue at the start of a slot. */
  readonly messages: number;
  /** From the boundary at which a message enters, less its own length. */
  readonly wait: number;
  readonly delay: number;
  /** For each phase: the messages that are in it now, and the wait and delay of those that begin in it. */
  readonly types: readonly { readonly messages: number; readonly wait: number; readonly delay: number }[];
}

/** The X with X = left·X·right + constant. Each round doubles the number of terms of its series. */
function solveStein(left: Matrix, right: Matrix, constant: Matrix): Matrix {
  let [solution, before, after] = [constant, left, right];
  for (let round = 0; round < 64 && before.norm() * after.norm() > 1e-15; round++) {
    solution = Matrix.add(solution, before.mmul(solution).mmul(after));
    before = before.mmul(before);
    after = after.mmul(after);
  }
  return solution;
}

/** E[a(a − 1)]/2, the mean number of pairs that arrive together. */
function pairs({ mean, variance }: SlotArrivals): number {
  demandPositive('the mean number of arrivals', mean);
  demandNonNegative('the variance of the number of arrivals', variance);
  const count = (variance + mean * (mean - 1)) / 2;
  demand(count > -1e-12, `no number of arrivals has the mean ${mean} and the variance ${variance}`);
  return Math.max(0, count);
}

/** Mean contents and waits under round robin, overall and by type (sections 3.2 and 4). */
export function phaseTypeRoundRobin({ arrivals, length }: PhaseTypeQueue): PhaseTypeMeans {
  demandPhaseType(length);
  const rate = arrivals.mean;
  const companions = pairs(arrivals) / rate;
  const lengths = stepsToEnd(length);
  const meanLength = sum(length.initial, (chance, type) => chance * lengths[type]);
  demandStable(rate * meanLength);

  // The paper's names: `steps` is its transposed M, and `served` its L(e).
  const v = Matrix.rowVector(length.initial);
  const steps = new Matrix(length.transitions);
  const ones = Matrix.ones(v.columns, 1);
  const served = Matrix.rowVector(visits(length.initial, length.transitions)).mul(rate);
  const D = ones.mmul(v).mul(rate).add(steps);
  const vD = v.mmul(D);
  const rejoining = served.mmul(steps);
  const newcomers = Matrix.add(v, vD).mul(companions).add(rejoining);
  const E = v.transpose().mmul(newcomers).add(rejoining.transpose().mmul(vD)).mul(rate);
  // (11) is printed with the transposes the other way round.
  const queued = Matrix.rowVector(solveStein(D.transpose(), D, E).sum('column'));
  const contents = Matrix.add(served, queued).getRow(0);

  // The first moments of (6) and (8) follow one message through its turns, which gives every type's wait at once.
  const firstTurn = queued.mmul(D).add(newcomers);
  const laterTurns = Matrix.columnVector(lengths.map((mean) => mean - 1));
  const constant = steps.mmul(ones.mmul(firstTurn).add(laterTurns.mmul(vD).mul(rate)));
  const met = solveStein(steps, D, constant).sum('row');
  const types = lengths.map((mean, type) => {
    const wait = companions + queued.sum() + rate * (mean - 1) + met[type];
    return { messages: contents[type], wait, delay: wait + mean };
  });
  const messages = sum(contents, (count) => count);
  return { load: rate * meanLength, messages, wait: messages / rate - meanLength, delay: messages / rate, types };
}

/** The mean contents with the same arrivals served first come first served. With Poisson arrivals this is (12). */
export function slottedFcfsMessages(arrivals: SlotArrivals, { mean, variance }: Moments): number {
  const together = pairs(arrivals);
  demand(mean >= 1 - 1e-9 && variance >= 0, 'a length has a mean of at least 1 and a variance of at least 0');
  const load = arrivals.mean * mean;
  demandStable(load);
  const backlog = ((arrivals.mean * (variance + mean * (mean - 1))) / 2 + together * mean ** 2) / (1 - load);
  return load + arrivals.mean * backlog + together * mean;
}

/** The most frames a slot that each port of a large input-buffered switch can carry, by (13). */
export function switchThroughput(length: PhaseType, discipline: 'rr' | 'fcfs'): number {
  demand(discipline === 'rr' || discipline === 'fcfs', `the discipline must be rr or fcfs, not ${discipline}`);
  const size = phaseTypeMoments(length);
  return bisect(0, 1, (load) => {
    const poisson = { mean: load / size.mean, variance: load / size.mean };
    return (
      (discipline === 'rr'
        ? phaseTypeRoundRobin({ arrivals: poisson, length }).messages
        : slottedFcfsMessages(poisson, size)) >= 1
    );
  });
}
