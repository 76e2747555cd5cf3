import { frameCost } from '../../wire/cost.js';
import { guaranteesAt } from './disciplines.js';
import { worstDelay } from './distance.js';
import { type Envelope, envelopeOf, jittered, type Line, scaled, sustained } from './envelope.js';
import { latencyAt } from './guarantee.js';
import { type Lane, type Model, type Queue, ROUNDING } from './model.js';
import { batchesPassedOn } from './stop-and-go.js';

/** A burst that shrinks by less than this part is not worth another visit to its link. */
const SETTLED = 1e-5;
const MAX_REFINEMENTS = 50;

/** What a hop adds to its discipline's guarantee. */
export const overheadAt = ({ alignment, queue }: Lane): number => alignment + queue.control + ROUNDING;

function serve(queue: Queue): void {
  for (const lane of queue.lanes) {
    lane.offered = scaled(jittered(lane.arrivals, lane.alignmentJitter + queue.control), lane.scale);
  }
  const found = guaranteesAt(queue);
  for (const [index, lane] of queue.lanes.entries()) {
    const { scale, arrivals, flow } = lane;
    lane.guarantees =
      scale === 1 ? found[index] : found[index].map((one) => ({ ...one, stretch: one.stretch * scale }));
    lane.delay = Infinity;
    for (const guarantee of lane.guarantees) {
      const delay = worstDelay({ arrivals, guarantees: [guarantee], unit: flow.frame });
      lane.delay = Math.min(lane.delay, delay + overheadAt(lane));
    }
  }
}

/** The part of a hop's time that no frame escapes. */
function shortestStay({ flow, queue, alignment, alignmentJitter }: Lane): number {
  const sending = frameCost(queue.link.tariff, 0) / queue.link.capacity;
  return alignment - alignmentJitter + (flow.inStep ? sending - ROUNDING : 0);
}

/**
 * The traffic that leaves a hop. A line of rate ρ gains ρ times the hop's latency at that rate. Under PGPS that is up
 * to two frames: one that the link could not interrupt, and one because the next hop counts a frame only when whole.
 */
function departures(lane: Lane): Line[] {
  const { flow, queue } = lane;
  const lines = lane.arrivals.map(({ burst, rate }) => {
    let stay = lane.delay;
    for (const guarantee of lane.guarantees) {
      stay = Math.min(stay, latencyAt(guarantee, 1 / rate, flow.frame) + overheadAt(lane));
    }
    return { burst: burst + rate * (stay - shortestStay(lane) + queue.latency), rate };
  });
  const { scheduler, tariff } = queue.link;
  const leaveTogether = scheduler.type === 'message-rr' && scheduler.groups && !tariff.framed;
  if (flow.inStep && !leaveTogether) {
    // Nothing comes faster than the line. The bucket's tariff overcharges the smallest frames the most.
    const rate = (queue.link.capacity * frameCost(flow.spec.tariff, 1)) / frameCost(queue.link.tariff, 1);
    lines.push({ burst: flow.frame + rate * (queue.latency + 2 * ROUNDING), rate });
  }
  return lines;
}

function arrivalsAfter(lane: Lane): Envelope {
  const { lanes, held, inOrder } = lane.flow;
  // Frames that are cut, resent or held back keep to no rate for the rest of the route, not even the line's.
  if (lane.obstructed) return [];
  if (!held) return envelopeOf(departures(lane));
  const before = lanes.slice(0, lane.hop + 1);
  const lateness = before.reduce((sum, { delay, queue }) => sum + delay + queue.latency, held.spread);
  const released = inOrder ? departures(lane).map(({ burst, rate }) => ({ burst: burst + held.bytes, rate })) : [];
  return envelopeOf([...jittered(lanes[0].arrivals, lateness), ...released]);
}

/** Queues in an order in which each comes after those that feed it, as far as cycles allow. */
function feedingOrder(queues: readonly Queue[]): Queue[] {
  const order: Queue[] = [];
  const seen = new Set<Queue>();
  for (const root of queues) {
    if (seen.has(root)) continue;
    seen.add(root);
    const path = [{ queue: root, next: 0 }];
    for (let top = path.at(-1); top; top = path.at(-1)) {
      if (top.next === top.queue.lanes.length) {
        order.push(top.queue);
        path.pop();
        continue;
      }
      const { flow, hop } = top.queue.lanes[top.next++];
      const feeder = hop === 0 ? top.queue : flow.lanes[hop - 1].queue;
      if (!seen.has(feeder)) path.push({ queue: feeder, next: 0 });
      seen.add(feeder);
    }
  }
  return order;
}

/**
 * Characterises the traffic inside the network (Parekh 3.5). All inner bursts start unknown, and each visit to a link
 * uses only what is proven already, so every step is a valid bound, also with cycles and best-effort flows. An acyclic
 * network takes one pass. A CRST one is resolved class by class, without the classes ever being named.
 */
export function settleInnerBursts({ queues }: Model): void {
  const order = feedingOrder(queues);
  const stale = new Set(order);
  for (let refinements = 0; stale.size > 0 && refinements < MAX_REFINEMENTS; ) {
    let discovered = false;
    for (const queue of order) {
      if (!stale.delete(queue)) continue;
      serve(queue);
      for (const lane of queue.lanes) {
        const next = lane.flow.lanes[lane.hop + 1];
        if (!next) continue;
        const arrivals = arrivalsAfter(lane);
        const [was, is] = [sustained(next.arrivals), sustained(arrivals)];
        const batches = batchesPassedOn(lane, next);
        const slower = is.rate < was.rate;
        if (slower || (is.rate === was.rate && is.burst <= was.burst)) next.arrivals = arrivals;
        const smoother = batches && sustained(batches).burst < sustained(next.batches ?? []).burst * (1 - SETTLED);
        if (smoother) next.batches = batches;
        if (slower || smoother || (is.rate === was.rate && is.burst < was.burst * (1 - SETTLED))) stale.add(next.queue);
        discovered ||= slower;
      }
    }
    if (!discovered) refinements++;
  }
}
