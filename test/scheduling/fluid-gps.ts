export interface Packet {
  at: number;
  flow: number;
  size: number;
}

export interface FluidHistory {
  /** When each packet's last byte is served. */
  departures: number[];
  /** The bytes that a flow has been served by a time. */
  served(flow: number, time: number): number;
}

/**
 * GPS at one byte a unit of time, straight from its definition (Parekh 1.4): between events, each backlogged flow drains
 * at its share of the rate. It knows nothing of virtual time or tags. Packets come in order of time.
 */
export function fluidGps(packets: readonly Packet[], weights: readonly number[]): FluidHistory {
  const queues = weights.map((): { index: number; left: number }[] => []);
  const spans: { from: number; length: number; shares: number[] }[] = [];
  const departures: number[] = [];
  let next = 0;
  for (let now = 0; next < packets.length || queues.some((queue) => queue.length > 0); ) {
    for (; packets[next]?.at <= now; next++) queues[packets[next].flow].push({ index: next, left: packets[next].size });
    const total = weights.reduce((sum, weight, flow) => sum + (queues[flow].length > 0 ? weight : 0), 0);
    const shares = weights.map((weight, flow) => (queues[flow].length > 0 ? weight / total : 0));
    const toDeparture = queues.map((queue, flow) => (queue.length > 0 ? queue[0].left / shares[flow] : Infinity));
    const toArrival = (packets[next]?.at ?? Infinity) - now;
    const length = Math.min(toArrival, ...toDeparture);
    spans.push({ from: now, length, shares });
    now = length === toArrival ? packets[next].at : now + length;
    for (const [flow, queue] of queues.entries()) {
      if (queue.length === 0) continue;
      queue[0].left -= length * shares[flow];
      if (toDeparture[flow] > length) continue;
      departures[queue[0].index] = now;
      queue.shift();
    }
  }
  const served = (flow: number, time: number) =>
    spans.reduce((sum, { from, length, shares }) => sum + shares[flow] * Math.max(0, Math.min(length, time - from)), 0);
  return { departures, served };
}

/** How far a packet schedule strays from GPS at its worst. `ends` holds each packet's departure. */
export function strayFromGps(packets: readonly Packet[], weights: readonly number[], ends: readonly number[]) {
  const gps = fluidGps(packets, weights);
  const stray = { lateness: -Infinity, lag: 0, lead: 0 };
  const sent = weights.map(() => 0);
  // A flow is furthest behind as one of its packets starts, and furthest ahead as one ends.
  for (const [index, { flow, size }] of packets.entries()) {
    stray.lateness = Math.max(stray.lateness, ends[index] - gps.departures[index]);
    stray.lag = Math.max(stray.lag, gps.served(flow, ends[index] - size) - sent[flow]);
    sent[flow] += size;
    stray.lead = Math.max(stray.lead, sent[flow] - gps.served(flow, ends[index]));
  }
  return stray;
}
