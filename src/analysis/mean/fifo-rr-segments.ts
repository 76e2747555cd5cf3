import { type Distribution, merged } from './distribution.js';
import { sum } from './numeric.js';

export interface Quanta {
  /** One quantum for each FIFO stage. */
  readonly firstQuantum: readonly number[];
  /** The quantum of the round robin stage. */
  readonly quantum: number;
}

/** Cuts messages into one segment for each FIFO stage and each turn of round robin, which is the last stage. */
export class Segmenter {
  readonly fifoStages: number;
  /** How much of a message has been sent when it enters each stage, and how long that took. */
  private readonly offsets = [0];
  private readonly times = [0];

  constructor(
    private readonly quanta: Quanta,
    private readonly segmentTime: (size: number) => number,
  ) {
    this.fifoStages = quanta.firstQuantum.length;
    for (const [stage, size] of quanta.firstQuantum.entries()) {
      this.offsets.push(this.offsets[stage] + size);
      this.times.push(this.times[stage] + segmentTime(size));
    }
  }

  lastStage(length: number): number {
    return this.offsets.findLastIndex((offset) => offset < length);
  }

  /** How many turns of round robin a message needs. */
  turns(length: number): number {
    return Math.max(0, Math.ceil((length - this.offsets[this.fifoStages]) / this.quanta.quantum));
  }

  lastSegmentTime(length: number): number {
    const fullTurns = Math.max(0, this.turns(length) - 1);
    return this.segmentTime(length - this.offsets[this.lastStage(length)] - fullTurns * this.quanta.quantum);
  }

  /** The line time that a message has had when it enters a stage. */
  timeBefore(stage: number): number {
    return this.times[stage];
  }

  /** The line time of a whole message. */
  time(length: number): number {
    const fullTurns = Math.max(0, this.turns(length) - 1);
    return this.times[this.lastStage(length)] + fullTurns * this.turnTime + this.lastSegmentTime(length);
  }

  /** The line time of a message up to the end of a FIFO stage. */
  timeThrough(length: number, stage: number): number {
    return Math.min(this.time(length), this.times[stage + 1]);
  }

  /** The line time that a message still needs before a turn, added up over its turns. */
  timeLeftOverTurns(length: number): number {
    const turns = this.turns(length);
    return turns * (((turns - 1) / 2) * this.turnTime + this.lastSegmentTime(length));
  }

  /** The times of a stage's segments, each with the rate at which it is offered. */
  segments(lengths: Distribution, stage: number, rate: number): Distribution {
    const ending = lengths.filter(([length]) => this.lastStage(length) === stage);
    const inRoundRobin = stage === this.fifoStages;
    const full = inRoundRobin
      ? sum(ending, ([length, chance]) => chance * (this.turns(length) - 1))
      : sum(lengths, ([length, chance]) => (this.lastStage(length) > stage ? chance : 0));
    return merged([
      ...ending.map(([length, chance]) => [this.lastSegmentTime(length), rate * chance] as const),
      [inRoundRobin ? this.turnTime : this.segmentTime(this.quanta.firstQuantum[stage]), rate * full],
    ]);
  }

  private get turnTime(): number {
    return this.segmentTime(this.quanta.quantum);
  }
}

/** Whether a message in round robin has the same prospects before each of its turns. */
export function isMemoryless(lengths: Distribution, cuts: Segmenter): boolean {
  const byTurns = new Map<number, { chance: number; time: number }>();
  for (const [length, chance] of lengths) {
    const turns = cuts.turns(length);
    if (turns === 0) continue;
    const before = byTurns.get(turns) ?? { chance: 0, time: 0 };
    byTurns.set(turns, { chance: before.chance + chance, time: before.time + chance * cuts.lastSegmentTime(length) });
  }
  const first = byTurns.get(1);
  if (!first) return byTurns.size === 0;
  const entering = sum([...byTurns.values()], ({ chance }) => chance);
  const goingOn = 1 - first.chance / entering;
  const misfit = sum([...byTurns], ([turns, { chance, time }]) => {
    const scale = goingOn ** (turns - 1);
    return Math.abs(chance - scale * first.chance) + (Math.abs(time - scale * first.time) * first.chance) / first.time;
  });
  return misfit < 1e-5 * entering;
}
