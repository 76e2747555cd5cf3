import { type Envelope, firstComeDelay, type Line, sumOf, sustained } from './envelope.js';
import { fixedDelay, type Guarantee, rateAfter } from './guarantee.js';
import type { Lane, Queue } from './model.js';

/** The cost of a lane's largest frame on its link. */
export const frameOn = (lane: Lane): number => lane.flow.frame * lane.scale;

/** For each item, `combine` over all the others. Nothing is subtracted, so one huge item cannot swamp the rest. */
export function overOthers(values: readonly number[], combine: (a: number, b: number) => number): number[] {
  const result = [0];
  for (let index = 1; index < values.length; index++) result.push(combine(result[index - 1], values[index - 1]));
  for (let index = values.length - 1, after = 0; index >= 0; index--) {
    result[index] = combine(result[index], after);
    after = combine(after, values[index]);
  }
  return result;
}

export const sumOfOthers = (values: readonly number[]): number[] => overOthers(values, (a, b) => a + b);

/** For each envelope, the long-run line of all the others together. */
function crossTraffic(envelopes: readonly Envelope[]): Line[] {
  const rates = sumOfOthers(envelopes.map((envelope) => sustained(envelope).rate));
  const bursts = sumOfOthers(envelopes.map((envelope) => sustained(envelope).burst));
  return rates.map((rate, index) => ({ burst: bursts[index], rate }));
}

/** What any discipline that never idles leaves a flow, even if it serves all the others first (Parekh 2.9.2). */
export function leftovers({ lanes, rate }: Queue): Guarantee[][] {
  return crossTraffic(lanes.map(({ offered }) => offered)).map((cross) =>
    rateAfter(rate - cross.rate, cross.burst / (rate - cross.rate)),
  );
}

/**
 * Flows that share a first-come queue of some rate and latency. Each gets the queue's worst delay (Parekh 2.9.1), and
 * the rate that the others leave, which lets a longer route pay its burst once (Le Boudec and Thiran, 6.2.1).
 */
export function firstCome(offers: readonly Envelope[], rate: number, wait: number, blocking: number): Guarantee[][] {
  const together = fixedDelay(wait + firstComeDelay(sumOf(offers), rate), blocking);
  return crossTraffic(offers).map((cross) => [
    ...together,
    ...rateAfter(rate - cross.rate, wait + cross.burst / rate, blocking),
  ]);
}

/** Strict priority (Parekh 2.9.2): each level is a first-come queue with the rate that the levels above it leave. */
export function byPriority({ lanes, rate, slot }: Queue): Guarantee[][] {
  const byLevel = new Map<number, number[]>();
  for (const [index, { flow }] of lanes.entries()) {
    const level = byLevel.get(flow.spec.priority) ?? [];
    level.push(index);
    byLevel.set(flow.spec.priority, level);
  }
  const levels = [...byLevel].sort(([a], [b]) => a - b).map(([, level]) => level);
  const frameBelow = levels.map(() => 0);
  for (let level = levels.length - 2; level >= 0 && slot === undefined; level--) {
    frameBelow[level] = levels[level + 1].reduce(
      (most, at) => Math.max(most, frameOn(lanes[at])),
      frameBelow[level + 1],
    );
  }
  const result: Guarantee[][] = lanes.map(() => []);
  let [left, burstAbove] = [rate, 0];
  for (const [level, members] of levels.entries()) {
    if (left <= 0) break;
    const offers = members.map((index) => lanes[index].offered);
    const found = firstCome(offers, left, burstAbove / left, frameBelow[level] / left);
    for (const [member, index] of members.entries()) {
      result[index] = found[member];
      left -= sustained(offers[member]).rate;
      burstAbove += sustained(offers[member]).burst;
    }
  }
  return result;
}
