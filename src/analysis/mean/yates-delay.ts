// The delay of a message by its length, in Yates's slotted queue (1990, chapters 4 and 5). Times are slots.
import { demandCount } from './arguments.js';
import { type Distribution, type Moments, moments, survivalTable } from './distribution.js';
import { checkedLength, meanDelayByLength, type SlottedQueue } from './yates-queue.js';

function checkedLoad(queue: SlottedQueue, length: number): number {
  demandCount('length', length);
  return queue.probability * checkedLength(queue).mean;
}

/** P(length > y) for y below `count`, without the zeros at its end. */
function tailOf(lengths: Distribution, count: number): Float64Array {
  const tail = survivalTable(lengths, count);
  return tail.subarray(0, tail.findLastIndex((chance) => chance > 0) + 1);
}

/** (4.8): the mean delay that one frame causes with t cycles to go, for t from 1 to `count` − 1. */
function cycleMeans(probability: number, tail: Float64Array, count: number): Float64Array {
  const means = new Float64Array(count);
  for (let cycle = 1; cycle < count; cycle++) {
    let descendants = 0;
    for (let y = Math.min(cycle, tail.length) - 1; y >= 1; y--) descendants += tail[y] * means[cycle - y];
    means[cycle] = (1 + probability * descendants) / (1 - probability);
  }
  return means;
}

/** (4.9), with the factor λ that the printed sum lacks. */
function cycleMeanSquares(probability: number, tail: Float64Array, means: Float64Array): Float64Array {
  const squares = new Float64Array(means.length);
  for (let cycle = 1; cycle < means.length; cycle++) {
    let total = 0;
    let earlier = 0;
    for (let y = 1; y < Math.min(cycle, tail.length); y++) {
      total += tail[y] * (squares[cycle - y] + 2 * means[cycle - y] * earlier);
      earlier += means[cycle - y];
    }
    squares[cycle] = 2 * means[cycle] ** 2 + (probability * total - 1) / (1 - probability);
  }
  return squares;
}

/** (4.23) and (4.34): the variance of the delay under round robin, indexed by length up to `longest`. */
export function roundRobinVariances(queue: SlottedQueue, longest: number): Float64Array {
  const load = checkedLoad(queue, longest);
  const means = cycleMeans(queue.probability, tailOf(queue.lengths, longest), longest);
  const variances = new Float64Array(longest + 1);
  // This is M times λ(X − 1), which stays finite when every message is one frame.
  let found = 0;
  for (let length = 1; length < longest; length++) {
    variances[length + 1] = variances[length] + (2 * found + load) / (1 - load) ** 2;
    found += 1 - (1 - load) * means[length];
  }
  return variances;
}

/** The delay of a message of `length` frames under round robin. The work grows with the square of `length`. */
export function roundRobinDelay(queue: SlottedQueue, length: number): Moments {
  const variance = roundRobinVariances(queue, length)[length];
  return { mean: meanDelayByLength(checkedLoad(queue, length), length), variance };
}

/** The same, for a message that finds others with `found` frames left to send: (4.12) and (4.13). */
export function roundRobinDelayGiven(queue: SlottedQueue, length: number, found: readonly number[]): Moments {
  checkedLoad(queue, length);
  for (const left of found) demandCount('each length found', left);
  const tail = tailOf(queue.lengths, length);
  const means = cycleMeans(queue.probability, tail, length);
  const squares = cycleMeanSquares(queue.probability, tail, means);
  let mean = 1;
  let variance = 0;
  for (let turn = 1; turn < length; turn++) {
    const frames = 1 + found.filter((left) => left >= turn).length;
    mean += frames * means[length - turn];
    variance += frames * (squares[length - turn] - means[length - turn] ** 2);
  }
  return { mean, variance };
}

/** The delay of a message of `length` frames under LCFS, whatever it finds: (5.9). */
export function lcfsDelay(queue: SlottedQueue, length: number): Moments {
  const load = checkedLoad(queue, length);
  const { mean, variance } = moments(queue.lengths);
  const workVariance = queue.probability * (variance + (1 - queue.probability) * mean ** 2);
  return { mean: meanDelayByLength(load, length), variance: (workVariance * (length - 1)) / (1 - load) ** 3 };
}
