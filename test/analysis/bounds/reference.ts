/** Parekh's analysis as it is printed, slowly and with none of the code under test. */

/** The all-greedy service of session `i` if it never empties (2.4.1, Lemma 2.9), as [slope, duration] pieces. */
export function servicePieces(sessions, i, rate) {
  const busy = new Set(sessions.keys());
  const served = sessions.map(() => 0);
  const pieces = [];
  for (let now = 0; ; ) {
    const left = rate - sessions.reduce((sum, { rho }, j) => sum + (busy.has(j) ? 0 : rho), 0);
    const total = [...busy].reduce((sum, j) => sum + sessions[j].phi, 0);
    const slope = (j) => (left * sessions[j].phi) / total;
    let [first, after] = [-1, Infinity];
    for (const j of busy) {
      const { sigma, rho } = sessions[j];
      const time = j !== i && slope(j) > rho ? (sigma + rho * now - served[j]) / (slope(j) - rho) : Infinity;
      if (time < after) [first, after] = [j, time];
    }
    pieces.push([slope(i), after]);
    if (first < 0) return pieces;
    for (const j of busy) served[j] += slope(j) * after;
    busy.delete(first);
    now += after;
  }
}

/** The largest horizontal and vertical distances from σ + ρt to the convex curve with these pieces. */
export function distances(pieces, sigma, rho) {
  let [time, served, delay, backlog] = [0, 0, 0, sigma];
  for (const [slope, duration] of pieces.toSorted((a, b) => a[0] - b[0])) {
    if (served <= sigma && served + slope * duration >= sigma) delay = Math.max(delay, time + (sigma - served) / slope);
    if (duration === Infinity) return slope >= rho ? { delay, backlog } : { delay: Infinity, backlog: Infinity };
    time += duration;
    served += slope * duration;
    if (served > sigma) delay = Math.max(delay, time - (served - sigma) / rho);
    backlog = Math.max(backlog, sigma + rho * time - served);
  }
}

/** (4.33) and (4.12) for unframed, unslotted PGPS. An inner burst is the fluid backlog before it plus two frames. */
export function equation433({ flows, links, mtu }) {
  const bursts = flows.map(({ hops, bucket }) => hops.map((_, hop) => (hop === 0 && bucket ? bucket.burst : Infinity)));
  const piecesAt = (flow, hop) => {
    const { from, to, link } = flow.hops[hop];
    const sessions = flows.flatMap((other) => {
      const at = other.hops.findIndex((step) => step.from === from && step.to === to);
      const rho = other.bucket?.rate ?? Infinity;
      return at < 0 ? [] : [{ id: other.id, phi: other.hops[at].weight, sigma: bursts[other.id][at], rho }];
    });
    const own = sessions.findIndex(({ id }) => id === flow.id);
    return servicePieces(sessions, own, links[link].capacity);
  };
  const withBuckets = flows.filter(({ bucket }) => bucket);
  for (let round = 0; round < 30; round++) {
    for (const flow of withBuckets) {
      for (let hop = 0; hop + 1 < flow.hops.length && bursts[flow.id][hop] < Infinity; hop++) {
        bursts[flow.id][hop + 1] =
          distances(piecesAt(flow, hop), bursts[flow.id][hop], flow.bucket.rate).backlog + 2 * mtu;
      }
    }
  }
  return withBuckets.map((flow) => {
    const { burst, rate } = flow.bucket;
    const pieces = flow.hops.flatMap((_, hop) => piecesAt(flow, hop));
    const blocking = flow.hops.reduce((sum, { link }) => sum + mtu / links[link].capacity, 0);
    const hops = flow.hops.length;
    return {
      id: flow.id,
      delay: distances(pieces, burst + (hops - 1) * mtu, rate).delay + blocking,
      backlog: distances(pieces, burst, rate).backlog + hops * mtu + rate * blocking,
    };
  });
}
