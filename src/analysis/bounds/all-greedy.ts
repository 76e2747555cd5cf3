import { MinHeap } from '../../common/min-heap.js';
import { type Envelope, knee } from './envelope.js';
import type { Curve } from './guarantee.js';

export interface Session {
  readonly weight: number;
  readonly offered: Envelope;
}

/** A flow that gains on its arrivals more slowly than this would empty so late that rounding would swamp the curve. */
const SLOWEST_GAIN = 1e-9;

/**
 * The backlogged flow that has offered the least for its weight, as time goes on and flows leave: a kinetic
 * tournament (Basch, Guibas and Hershberger 1997) over the lines of their envelopes.
 */
class Contest {
  readonly bursts: Float64Array;
  readonly rates: Float64Array;
  readonly owners: Int32Array;
  private readonly firstLine: Int32Array;
  private readonly winners: Int32Array;
  private readonly expiries: Float64Array;
  private readonly weights: Float64Array;

  constructor(sessions: readonly Session[]) {
    const count = sessions.reduce((sum, { offered }) => sum + Math.max(1, offered.length), 0);
    this.bursts = new Float64Array(count);
    this.rates = new Float64Array(count);
    this.owners = new Int32Array(count);
    this.firstLine = new Int32Array(sessions.length);
    this.winners = new Int32Array(2 * count).fill(-1);
    this.expiries = new Float64Array(2 * count).fill(Infinity);
    this.weights = new Float64Array(2 * count);
    for (let owner = 0, line = 0; owner < sessions.length; owner++) {
      const { weight, offered } = sessions[owner];
      this.firstLine[owner] = line;
      this.weights[count + line] = weight;
      if (offered.length === 0) this.owners[line++] = owner;
      for (const { burst, rate } of offered) {
        this.bursts[line] = burst / weight;
        this.rates[line] = rate / weight;
        if (burst < Infinity) this.winners[count + line] = line;
        this.owners[line++] = owner;
      }
    }
    for (let node = count - 1; node >= 1; node--) this.play(node, 0);
  }

  /** The lowest line, or -1 if no flow that is left can empty. */
  get winner(): number {
    return this.winners[1];
  }

  get expiry(): number {
    return this.expiries[1];
  }

  /** Σφ of the flows that are left. It is summed afresh, since subtracting a heavy flow would lose the light ones. */
  get weight(): number {
    return this.weights[1];
  }

  advance(now: number, node = 1): void {
    if (this.expiries[node] > now) return;
    this.advance(now, 2 * node);
    this.advance(now, 2 * node + 1);
    this.play(node, now);
  }

  remove(owner: number, now: number): void {
    for (let line = this.firstLine[owner]; line < this.owners.length && this.owners[line] === owner; line++) {
      const leaf = this.owners.length + line;
      this.winners[leaf] = -1;
      this.weights[leaf] = 0;
      for (let node = leaf >> 1; node >= 1; node >>= 1) this.play(node, now);
    }
  }

  private play(node: number, now: number): void {
    const { winners, expiries, bursts, rates } = this;
    const left = winners[2 * node];
    const right = winners[2 * node + 1];
    this.weights[node] = this.weights[2 * node] + this.weights[2 * node + 1];
    expiries[node] = Math.min(expiries[2 * node], expiries[2 * node + 1]);
    if (left < 0 || right < 0) winners[node] = Math.max(left, right);
    else if (rates[left] === rates[right]) winners[node] = bursts[left] <= bursts[right] ? left : right;
    else {
      const steep = rates[left] > rates[right] ? left : right;
      const flat = left + right - steep;
      const crossing = (bursts[flat] - bursts[steep]) / (rates[steep] - rates[flat]);
      winners[node] = now < crossing ? steep : flat;
      if (now < crossing) expiries[node] = Math.min(expiries[node], crossing);
    }
  }
}

/**
 * The all-greedy regime of a GPS server (Parekh 2.4.1 and 2.5.1): the service that a backlogged flow has had for each
 * unit of its weight, and the point of that curve at which each flow empties. A flow with an unknown envelope never does.
 */
export function allGreedy(sessions: readonly Session[], rate: number): { curve: Curve; emptiesAt: number[] } {
  const contest = new Contest(sessions);
  const curve = { sizes: [0], times: [0], slopes: [contest.weight / rate] };
  const emptiesAt = sessions.map(() => Infinity);
  /** For each emptied flow, the line that it follows; and when each goes over to its next. */
  const following = sessions.map(() => 0);
  const knees = new MinHeap();
  let spare = rate;
  let now = 0;

  const follow = (owner: number, from: number): void => {
    const { offered } = sessions[owner];
    let index = from;
    while (index + 1 < offered.length && knee(offered[index], offered[index + 1]) <= now) index++;
    if (index + 1 < offered.length) knees.push(owner, knee(offered[index], offered[index + 1]), 0);
    following[owner] = index;
    spare -= offered[index].rate;
  };

  while (contest.weight > 0) {
    const point = curve.sizes.length - 1;
    const growth = 1 / curve.slopes[point];
    const line = contest.winner;
    const gain = line < 0 ? 0 : growth - contest.rates[line];
    const level = curve.sizes[point] + growth * (now - curve.times[point]);
    const behind = line < 0 ? 0 : contest.bursts[line] + contest.rates[line] * now - level;
    const empties = gain > SLOWEST_GAIN * growth ? now + Math.max(0, behind) / gain : Infinity;
    const bends = knees.size > 0 ? knees.topKey : Infinity;
    now = Math.min(empties, bends, contest.expiry);
    if (now === Infinity) break;
    contest.advance(now);
    if (now === empties) {
      const owner = contest.owners[line];
      contest.remove(owner, now);
      emptiesAt[owner] = point + 1;
      follow(owner, 0);
    } else if (now === bends) {
      const owner = knees.topId;
      knees.pop();
      spare += sessions[owner].offered[following[owner]].rate;
      follow(owner, following[owner] + 1);
    } else continue;
    curve.sizes.push(curve.sizes[point] + growth * (now - curve.times[point]));
    curve.times.push(now);
    curve.slopes.push(spare > 0 ? Math.min(curve.slopes[point], contest.weight / spare) : curve.slopes[point]);
  }
  return { curve, emptiesAt };
}
