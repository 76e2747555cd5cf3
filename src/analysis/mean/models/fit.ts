import { formatNumber } from '../../../common/format.js';
import { isStable } from '../arguments.js';
import { sum } from '../numeric.js';
import type { Queue, Stream } from '../queues.js';
import type { FlowDetails, LinkDetails, ModelName } from '../results.js';

/** Why there is no number. */
export type Misfit = string;

/** What a model says of one stream. Times are seconds. */
export interface Stay {
  /** From entering the scheduler to leaving the line. */
  readonly mean: number;
  readonly variance?: number;
  /** The mean number of its messages, if Little's law with the offered rate does not give it. */
  readonly messages?: number;
  /** Those that concern this stream only. */
  readonly approximations?: readonly string[];
  readonly details?: FlowDetails;
}

/** What a model says of one queue. */
export interface Fit {
  readonly model: ModelName;
  /** One for each stream. */
  readonly stays: readonly (Stay | Misfit)[];
  readonly approximations?: readonly string[];
  readonly details?: LinkDetails;
  /** The mean number of all messages, if it is known better than that of each stream. */
  readonly messages?: number;
  /** If the discipline cuts messages in a way of its own, which changes their overhead. */
  readonly load?: number;
  /** Whether, in Yates's model, each flow leaves as a Bernoulli stream again. */
  readonly productForm?: boolean;
}

export const unstable = (load: number): Misfit => `the queue is unstable: its load is ${formatNumber(load)}`;

/** Why these streams have no steady state, if that is so. */
export function overloadOf(streams: readonly Stream[]): Misfit | undefined {
  const greedy = streams.find(({ rate }) => rate === Number.POSITIVE_INFINITY);
  if (greedy) return `${greedy.flow.name} is greedy, so the queue never empties`;
  const load = sum(streams, (stream) => (Number.isNaN(stream.load) ? 0 : stream.load));
  // Only random arrivals make a load of exactly 1 unstable.
  if (isStable(load) || (load < 1 + 1e-9 && arrivalMisfit(streams))) return undefined;
  return unstable(load) + (streams.some(({ partTime }) => partTime) ? ' when all flows send' : '');
}

/** Why the arrivals of these streams fit no model, if that is so. */
export const arrivalMisfit = (streams: readonly Stream[]): Misfit | undefined =>
  streams.find(({ misfit }) => misfit !== undefined)?.misfit;

export const misfitOf = (streams: readonly Stream[]): Misfit | undefined =>
  overloadOf(streams) ?? arrivalMisfit(streams);

export const isLoneBernoulli = ({ streams }: Queue): boolean =>
  streams.length === 1 && streams[0].arrivals === 'bernoulli';

/** Poisson arrivals come during the slot before a boundary, then forwarded frames, then sources in file order. */
function entryOrder({ arrivals, upstream, flow }: Stream): number {
  if (arrivals === 'poisson') return -2;
  return upstream ? -1 : flow.id;
}

/** The mean numbers of `other`'s messages that enter at the same boundary as one of `own`, before it and after it. */
export function companions(own: Stream, other: Stream, slot: number): { before: number; after: number } {
  const count = own === other && own.arrivals === 'bernoulli' ? 0 : other.rate * slot;
  const before = (count * (1 + Math.sign(entryOrder(own) - entryOrder(other)))) / 2;
  return { before, after: count - before };
}

/** The mean time that the frame on the line still needs. */
export const frameResidual = (streams: readonly Stream[]): number =>
  sum(streams, ({ rate, service }) => (rate * service.frameSquares) / 2);
