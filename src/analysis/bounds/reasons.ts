import { formatPercent, formatRate } from '../../common/format.js';
import { schedulerName } from '../../scheduling/scheduler.js';
import { isGps, treatment } from './assignment.js';
import { RATE_TOLERANCE, sustained } from './envelope.js';
import { finalPace } from './guarantee.js';
import { type Flow, type Lane, type Queue, queueName } from './model.js';

const NAMES_SHOWN = 5;

export function listOf(names: readonly string[]): string {
  const more = names.length - NAMES_SHOWN;
  const shown = more > 0 ? [...names.slice(0, NAMES_SHOWN), `${more} more`] : names;
  return shown.length === 1 ? shown[0] : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

/** The part of a link that buckets and control frames can take. */
export function loadOf({ lanes, link, reserved }: Queue): number {
  const buckets = lanes.reduce((sum, { flow, scale }) => sum + (flow.spec.bucket?.rate ?? 0) * scale, 0);
  return (buckets + reserved) / link.capacity;
}

/** Whether a flow with a bucket is still known to keep to its rate when it gets here. */
export const isKnown = ({ arrivals, flow }: Lane): boolean =>
  flow.spec.bucket !== undefined && sustained(arrivals).rate <= sustained(flow.lanes[0].arrivals).rate;

/** The first hop that cannot be shown to keep up with a flow. */
export const failingLane = ({ lanes }: Flow): Lane =>
  lanes.find((lane) => lane.delay === Infinity || !isKnown(lane)) ?? lanes[0];

/** The flows of a link that can hold others up without limit: of each kind, the one that the discipline favours. */
interface Suspects {
  readonly load: number;
  readonly unshaped: Lane | undefined;
  readonly unbounded: Lane | undefined;
}

function suspectsAt(queue: Queue): Suspects {
  const byPriority = queue.link.scheduler.type === 'priority';
  const favour = (lane: Lane): number =>
    byPriority ? -lane.flow.spec.priority : lane.flow.spec.bucket ? treatment(lane) : lane.weight;
  const favourite = (lanes: readonly Lane[]): Lane | undefined =>
    lanes.reduce((best, lane) => (favour(lane) > favour(best) ? lane : best), lanes[0]);
  return {
    load: loadOf(queue),
    unshaped: favourite(queue.lanes.filter(({ flow }) => !flow.spec.bucket)),
    unbounded: favourite(queue.lanes.filter((lane) => lane.flow.spec.bucket && !isKnown(lane))),
  };
}

/** The rate that a hop is sure to give, against the rate that the flow needs. */
function shortfall({ guarantees, arrivals }: Lane): string {
  const rate = guarantees.reduce((most, guarantee) => Math.max(most, 1 / finalPace(guarantee)), 0);
  return rate > 0 ? `, so it is sure of only ${formatRate(rate)} of its ${formatRate(sustained(arrivals).rate)}` : '';
}

/** Either the cause itself, or the flow whose own lack of a bound is the cause. */
function causeAt(lane: Lane, { load, unshaped, unbounded }: Suspects): string | Flow {
  const { queue, flow } = lane;
  const where = queueName(queue);
  if (queue.obstacle) return queue.obstacle;
  if (flow.held?.bytes === Infinity) return 'relays wait for whole messages, and its messages have no largest size';
  if (load > 1 + RATE_TOLERANCE) {
    const others = queue.link.arq ? ', control frames and waits for the arq window' : ' and control frames';
    return `${where} is overloaded: its buckets${others} come to ${formatPercent(load)}${shortfall(lane)}`;
  }
  const { scheduler } = queue.link;
  const outranks = (other: Lane | undefined): other is Lane =>
    other !== undefined && (scheduler.type !== 'priority' || other.flow.spec.priority <= flow.spec.priority);
  if (isGps(queue) && unbounded && treatment(unbounded) > treatment(lane)) return unbounded.flow;
  if (outranks(unshaped)) {
    return `${unshaped.flow.spec.name} has no bucket and shares ${where} under ${schedulerName(scheduler)}${shortfall(lane)}`;
  }
  return outranks(unbounded) ? unbounded.flow : `${where} has no capacity to spare${shortfall(lane)}`;
}

/** Returns a function that says why a flow has no bound, following blame from flow to flow down to its root. */
export function explainer(): (flow: Flow) => string {
  const suspects = new Map<Queue, Suspects>();
  /** For each flow met so far: the flow at the root, or the first of a cycle, and what is wrong there. */
  const roots = new Map<Flow, { readonly flow: Flow | undefined; readonly cause: string }>();
  const causeOf = (flow: Flow): string | Flow => {
    if (!flow.spec.bucket) return 'it has no bucket, so it is best effort';
    const lane = failingLane(flow);
    const found = suspects.get(lane.queue) ?? suspectsAt(lane.queue);
    suspects.set(lane.queue, found);
    return causeAt(lane, found);
  };

  return (asked) => {
    const chain = new Set<Flow>();
    let flow = asked;
    let root = roots.get(flow);
    while (!root) {
      chain.add(flow);
      const cause = causeOf(flow);
      if (typeof cause === 'string') root = { flow, cause };
      else if (chain.has(cause)) {
        const names = [...chain].slice([...chain].indexOf(cause)).map(({ spec }) => spec.name);
        root = {
          flow: undefined,
          cause: `${listOf(names)} impede each other in a cycle, so their bursts have no limit`,
        };
      } else {
        flow = cause;
        root = roots.get(flow);
      }
    }
    for (const member of chain) roots.set(member, root);
    if (root.flow === asked) return root.cause;
    const where = queueName(failingLane(asked).queue);
    if (!root.flow) return `on ${where} it waits for flows that have no bound: ${root.cause}`;
    return `on ${where} it waits for traffic that has no limit, because ${root.flow.spec.name} has no bound: ${root.cause}`;
  };
}
