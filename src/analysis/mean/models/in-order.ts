// FCFS and strict priority. FCFS is priority with one class.
import { isStable } from '../arguments.js';
import { sum } from '../numeric.js';
import { type Queue, type Stream, totalLoad } from '../queues.js';
import type { ModelName } from '../results.js';
import { companions, type Fit, frameResidual, isLoneBernoulli, type Misfit, misfitOf, type Stay } from './fit.js';
import { busyPeriodOf } from './yates-details.js';

type Rank = (stream: Stream) => number;

/** The frame of a lower class that is on the line. A class that cannot have all it offers has what is left. */
function lowerResidual(lower: readonly Stream[], rank: Rank, spare: number): Stay | Misfit {
  const approximations: string[] = [];
  let mean = 0;
  let left = spare;
  for (const level of [...new Set(lower.map(rank))].sort((a, b) => a - b)) {
    const peers = lower.filter((stream) => rank(stream) === level);
    const unknown = peers.find(({ rate }) => Number.isNaN(rate));
    if (unknown) return `${unknown.flow.name} holds the line for an unknown share of the time`;
    const load = totalLoad(peers);
    if (isStable(load / left)) {
      mean += frameResidual(peers);
      left -= load;
      continue;
    }
    const greedy = peers.filter(({ rate }) => rate === Number.POSITIVE_INFINITY);
    const sharing = greedy.length > 0 ? greedy : peers;
    for (const { service, load: own } of sharing) {
      const share = greedy.length > 0 ? 1 / greedy.length : own / load;
      mean += (left * share * service.frameSquares) / (2 * service.mean);
    }
    if (peers.length > greedy.length || peers.length > 1) {
      approximations.push('the overloaded class sends the mix of frames that it is offered');
    }
    break;
  }
  return { mean, approximations };
}

/** The work found on arrival and the message's own frames but the last can all be overtaken by higher classes. */
function stayOf(own: Stream, { streams, slot }: Queue, rank: Rank): Stay | Misfit {
  const ahead = streams.filter((other) => rank(other) <= rank(own));
  const misfit = misfitOf(ahead);
  if (misfit) return misfit;
  const load = totalLoad(ahead);
  const loadAbove = totalLoad(ahead.filter((other) => rank(other) < rank(own)));
  const squares = sum(ahead, ({ rate, service }) => rate * service.meanSquare);
  const { mean, lastFrame } = own.service;
  const after = (found: number): number => (found + mean - lastFrame) / (1 - loadAbove) + lastFrame;

  if (slot === undefined) {
    const lower = streams.filter((other) => rank(other) > rank(own));
    const residual = lowerResidual(lower, rank, 1 - load);
    if (typeof residual === 'string') return residual;
    return { ...residual, mean: after((squares / 2 + residual.mean) / (1 - load)) };
  }
  // With Y frames entering at a boundary, E[Y(Y − 1)] / 2(1 − load) are left over from the earlier ones.
  const unpaired = sum(ahead, (other) => (other.arrivals === 'bernoulli' ? other.load ** 2 : 0));
  const leftOver = (squares + slot * (load ** 2 - unpaired - load)) / (2 * (1 - load));
  const alongside = sum(ahead, (other) =>
    rank(other) < rank(own) ? other.load * slot : companions(own, other, slot).before * other.service.mean,
  );
  return { mean: after(leftOver + alongside) };
}

const hasOneMean = (streams: readonly Stream[]): boolean =>
  streams.every(({ service }) => Math.abs(service.mean / streams[0].service.mean - 1) < 1e-9);

export const hasOneServiceTime = (streams: readonly Stream[]): boolean =>
  hasOneMean(streams) && streams.every(({ service }) => service.meanSquare < service.mean ** 2 * (1 + 1e-12));

function fcfsName({ streams, slot, link }: Queue): ModelName {
  if (slot !== undefined) return 'discrete-time FCFS';
  if (hasOneServiceTime(streams)) return 'M/D/1';
  const bare = !link.tariff.framed && link.tariff.overhead === 0;
  return hasOneMean(streams) && bare && streams.every(({ size }) => size?.type === 'exponential') ? 'M/M/1' : 'M/G/1';
}

export function fitFcfs(queue: Queue): Fit | Misfit {
  return (
    misfitOf(queue.streams) ?? {
      model: fcfsName(queue),
      stays: queue.streams.map((own) => stayOf(own, queue, () => 0)),
      details: isLoneBernoulli(queue) ? { busyPeriod: busyPeriodOf(queue) } : {},
    }
  );
}

export function fitPriority(queue: Queue): Fit | Misfit {
  const rank: Rank = ({ flow }) => flow.priority;
  if (new Set(queue.streams.map(rank)).size === 1) return fitFcfs(queue);
  const stays = queue.streams.map((own) => stayOf(own, queue, rank));
  return { model: queue.slot === undefined ? 'non-preemptive priority' : 'discrete-time priority', stays };
}
