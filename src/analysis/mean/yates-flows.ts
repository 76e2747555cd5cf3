// Independent flows in Yates's slotted queue, where messages that arrive together form one group (1990, chapters 7
// and 8). Lengths are frames and times slots.
import { demand, demandStable } from './arguments.js';
import { sum } from './numeric.js';
import { demandTraffic, geometricOccupancy, loadOf, type Occupancy, type SlottedTraffic } from './yates-queue.js';

export interface FlowOnLink {
  readonly occupancy: Occupancy;
  readonly delay: number;
  /** The bound of 7.3 on the chance that the flow has more than one message in the queue. */
  readonly severalMessagesBound: number;
}

export interface SharedLink {
  readonly load: number;
  readonly flows: readonly FlowOnLink[];
  /** The number of groups in the queue. */
  readonly groups: Occupancy;
  /** The chance that the queue holds a group of several messages, (7.2). */
  readonly mixedGroupProbability: number;
  /** The bound of 7.2 on that chance. It exceeds 1 on a busy link. */
  readonly mixedGroupBound: number;
}

/** One link that several flows share (chapter 7). */
export function sharedLink(flows: readonly SlottedTraffic[]): SharedLink {
  flows.forEach(demandTraffic);
  const load = sum(flows, loadOf);
  demandStable(load);
  const quiet = flows.reduce((chance, { probability }) => chance * (1 - probability), 1);
  const rho = Math.max(0, load - (1 - quiet)) / quiet;
  const odds = ({ probability }: SlottedTraffic): number => probability / (1 - probability);
  const mixedArrivals = 1 - quiet * (1 + sum(flows, odds));
  const mixedRho = rho - sum(flows, (flow) => odds(flow) * (flow.meanLength - 1));
  return {
    load,
    groups: geometricOccupancy(1 - load, rho),
    mixedGroupProbability: Math.max(0, (mixedArrivals * (1 - rho) + mixedRho) / (1 - rho + mixedRho)),
    mixedGroupBound: (sum(flows, ({ probability }) => probability) * load) / (1 - load),
    flows: flows.map((flow) => {
      const { probability, meanLength } = flow;
      const others = load - loadOf(flow);
      const ratio = (probability * (meanLength - 1 + others)) / ((1 - probability) * (1 - others));
      return {
        occupancy: geometricOccupancy((1 - load) / (1 - others), ratio),
        delay: ((1 - probability) * meanLength) / (1 - load),
        severalMessagesBound: (loadOf(flow) / (1 - others)) ** 2,
      };
    }),
  };
}

export interface ProductForm {
  /** By link number. Each lists the flows that cross it, in the order given. The links are independent. */
  readonly links: readonly SharedLink[];
  readonly flowDelays: readonly number[];
}

/** A network that forwards whole messages (chapter 8). A `route` lists link numbers, which count from 0. */
export function productFormNetwork(
  flows: readonly (SlottedTraffic & { readonly route: readonly number[] })[],
): ProductForm {
  for (const { route } of flows) {
    const distinct = new Set(route).size === route.length;
    demand(
      distinct && route.every((link) => Number.isInteger(link) && link >= 0),
      'a route lists distinct link numbers',
    );
  }
  const count = flows.reduce((most, { route }) => Math.max(most, ...route.map((link) => link + 1)), 0);
  const users = Array.from({ length: count }, (_, link) => flows.filter(({ route }) => route.includes(link)));
  const links = users.map(sharedLink);
  const flowDelays = flows.map((flow) => sum(flow.route, (link) => links[link].flows[users[link].indexOf(flow)].delay));
  return { links, flowDelays };
}
