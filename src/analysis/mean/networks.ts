// Networks of queues, from the lecture notes on delay models (3.6).
import { LuDecomposition, Matrix } from 'ml-matrix';
import { demand, demandNonNegative, demandPositive } from './arguments.js';
import { sum } from './numeric.js';
import { mm1, type QueueMeans } from './single-queues.js';

export interface JacksonQueue {
  /** Poisson arrivals from outside the network. */
  readonly rate: number;
  readonly meanService: number;
  /** The chance of going on to each queue, this one included. What is missing of 1 leaves the network. */
  readonly routing: readonly number[];
}

export interface NetworkMeans {
  /** `rate` counts all arrivals, from outside and from other queues. */
  readonly queues: readonly (QueueMeans & { readonly rate: number })[];
  /** In the whole network. */
  readonly messages: number;
  /** From entering the network to leaving it, over all messages. */
  readonly delay: number;
}

/** Whether the rows are the steps of a Markov chain that ends, wherever it begins. */
export function chainEnds(rows: readonly (readonly number[])[]): boolean {
  const totals = rows.map((row) => sum(row, (chance) => chance));
  const square = rows.every((row) => row.length === rows.length && row.every((chance) => chance >= 0));
  if (!square || totals.some((total) => total > 1 + 1e-9)) return false;
  const ending = new Set(totals.flatMap((total, state) => (total < 1 - 1e-12 ? [state] : [])));
  for (const next of ending) {
    for (const [state, row] of rows.entries()) if (row[next] > 0) ending.add(state);
  }
  return ending.size === rows.length;
}

/** The x with x = `entering` + x·`steps`: how often each state is visited. */
export function visits(entering: readonly number[], steps: readonly (readonly number[])[]): number[] {
  const system = Matrix.eye(entering.length).sub(new Matrix(steps).transpose());
  const solution = new LuDecomposition(system).solve(Matrix.columnVector(entering));
  return solution.getColumn(0).map((count) => Math.max(0, count));
}

/** Jackson's theorem: each exponential server behaves as an M/M/1 queue, with feedback too. */
export function jacksonNetwork(queues: readonly JacksonQueue[]): NetworkMeans {
  for (const { rate } of queues) demandNonNegative('rate', rate);
  const entering = sum(queues, ({ rate }) => rate);
  demandPositive('the total rate', entering);
  const routing = queues.map((queue) => queue.routing);
  demand(
    chainEnds(routing),
    'routing must give one probability for each queue, and let every message leave in the end',
  );
  const rates = visits(
    queues.map(({ rate }) => rate),
    routing,
  );
  const means = rates.map((rate, index) => ({ rate, ...mm1({ rate, meanService: queues[index].meanService }) }));
  const messages = sum(means, (queue) => queue.messages);
  return { queues: means, messages, delay: messages / entering };
}

export interface KleinrockNetwork {
  readonly links: readonly { readonly meanService: number; readonly propagation?: number }[];
  /** `route` lists indices into `links`. */
  readonly flows: readonly { readonly rate: number; readonly route: readonly number[] }[];
}

/**
 * Kleinrock's independence approximation: every link is taken for an M/M/1 queue of its own.
 * `messages` counts those in flight too.
 */
export function kleinrock({ links, flows }: KleinrockNetwork): NetworkMeans & { flowDelays: number[] } {
  const rates = links.map(() => 0);
  for (const { rate, route } of flows) {
    demandNonNegative('rate', rate);
    for (const link of route) {
      demand(links[link] !== undefined, `there is no link ${link}`);
      rates[link] += rate;
    }
  }
  for (const { propagation = 0 } of links) demandNonNegative('propagation', propagation);
  const entering = sum(flows, ({ rate }) => rate);
  demandPositive('the total rate', entering);
  const queues = rates.map((rate, link) => ({ rate, ...mm1({ rate, meanService: links[link].meanService }) }));
  const flowDelays = flows.map(({ route }) =>
    sum(route, (link) => queues[link].delay + (links[link].propagation ?? 0)),
  );
  const messages = sum(flows, ({ rate }, flow) => rate * flowDelays[flow]);
  return { queues, messages, delay: messages / entering, flowDelays };
}
