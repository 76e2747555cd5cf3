// The classic queues of the lecture notes on delay models. Rates and times may be in any one unit.
import { demand, demandCount, demandNonNegative, demandPositive, demandStable } from './arguments.js';
import { type Moments, meanSquare } from './distribution.js';

export interface QueueMeans {
  /** The share of the time that a server is busy. */
  readonly load: number;
  /** From arrival to the start of service. */
  readonly wait: number;
  /** From arrival to departure. */
  readonly delay: number;
  /** Waiting or in service. */
  readonly messages: number;
}

/** Poisson arrivals at `rate`. */
export interface PoissonQueue {
  readonly rate: number;
  readonly meanService: number;
}

export function demandService(service: Moments): void {
  demandPositive('the mean service time', service.mean);
  demandNonNegative('the variance of the service time', service.variance);
}

/** Completes a mean wait by Little's law. */
export function queueMeans(rate: number, meanService: number, wait: number, servers = 1): QueueMeans {
  const delay = wait + meanService;
  return { load: (rate * meanService) / servers, wait, delay, messages: rate * delay };
}

/** Poisson arrivals, served first come first served, by the Pollaczek-Khinchin formula. */
export function mg1({ rate, service }: { readonly rate: number; readonly service: Moments }): QueueMeans {
  demandNonNegative('rate', rate);
  demandService(service);
  const load = rate * service.mean;
  demandStable(load);
  return queueMeans(rate, service.mean, (rate * meanSquare(service)) / (2 * (1 - load)));
}

/** Poisson arrivals and exponential service times. */
export const mm1 = ({ rate, meanService }: PoissonQueue): QueueMeans =>
  mg1({ rate, service: { mean: meanService, variance: meanService ** 2 } });

/** Poisson arrivals and equal service times. */
export const md1 = ({ rate, meanService }: PoissonQueue): QueueMeans =>
  mg1({ rate, service: { mean: meanService, variance: 0 } });

/** Poisson arrivals at one queue for several exponential servers. `waitProbability` is Erlang's C formula. */
export function mmm(queue: PoissonQueue & { readonly servers: number }): QueueMeans & { waitProbability: number } {
  const { rate, meanService, servers } = queue;
  demandNonNegative('rate', rate);
  demandPositive('the mean service time', meanService);
  demandCount('servers', servers);
  const offered = rate * meanService;
  demandStable(offered / servers);
  // The recursion for Erlang's B formula avoids factorials, which overflow.
  let allBusy = 1;
  for (let count = 1; count <= servers; count++) allBusy = (offered * allBusy) / (count + offered * allBusy);
  const waitProbability = allBusy / (1 - (offered / servers) * (1 - allBusy));
  const wait = (waitProbability * meanService) / (servers - offered);
  return { ...queueMeans(rate, meanService, wait, servers), waitProbability };
}

export interface GoBackN {
  /** Poisson arrivals in the time that one frame takes. */
  readonly rate: number;
  /** The chance that a frame is lost. Acknowledgements never are. */
  readonly loss: number;
  /** Frame times from the start of a lost frame to the start of its next copy. */
  readonly n: number;
}

/** Go-back-N as an M/G/1 queue, whose service takes 1 + k·n frame times after k losses. Times are frame times. */
export function goBackN({ rate, loss, n }: GoBackN): QueueMeans & { service: Moments } {
  demand(loss >= 0 && loss < 1, `loss must be at least 0 and less than 1, not ${loss}`);
  demandPositive('n', n);
  const service = { mean: 1 + (n * loss) / (1 - loss), variance: (n * n * loss) / (1 - loss) ** 2 };
  return { ...mg1({ rate, service }), service };
}
