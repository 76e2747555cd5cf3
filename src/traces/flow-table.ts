/** How many flows are told apart from their first message on. */
export const TRACKED_FLOWS = 2 ** 17;
/** Room for large flows that begin once the table is full. */
const LATE_FLOWS = 2 ** 14;
const SLOTS = 2 ** 18;
const CANDIDATES = 2 ** 16;
const MAX_NAME_LENGTH = 200;

/** The flow of all messages whose own found no room. */
export const UNTRACKED = 0;
export const UNKNOWN = -1;

/**
 * Numbers the flows of a capture in bounded memory. A reader spells a flow's key with `begin` and `mix`, asks `find`,
 * and builds a name for `add` only if the flow is new. Keys are compared by a 64-bit hash.
 */
export class FlowTable {
  readonly names: string[] = ['(untracked)'];
  /** Set after the first pass, so that all later passes agree. */
  frozen = false;
  private high = 0;
  private low = 0;
  private slot = 0;
  /** Both halves of the hash and the flow's number, side by side. */
  private readonly slots = new Int32Array(3 * SLOTS);
  private readonly leaders = new Int32Array(CANDIDATES);
  private readonly leads = new Float64Array(CANDIDATES);

  begin(kind: number): void {
    this.high = 0x243f6a88;
    this.low = 0x13198a2e;
    this.mix(kind);
  }

  mix(word: number): void {
    const high = Math.imul(this.high ^ word, 0x85ebca6b);
    const low = Math.imul((this.low + word) | 0, 0xc2b2ae35);
    this.high = (high ^ (high >>> 15)) + low;
    this.high |= 0;
    this.low = low ^ (low >>> 13);
  }

  /** The number of the flow just spelled, or UNKNOWN if `add` must name it. `size` is that of its message. */
  find(size: number): number {
    const { slots, high, low } = this;
    let slot = Math.imul(high, 0x9e3779b1) >>> 14;
    for (; slots[3 * slot + 2] !== 0; slot = (slot + 1) & (SLOTS - 1)) {
      if (slots[3 * slot] === high && slots[3 * slot + 1] === low) return slots[3 * slot + 2];
    }
    this.slot = slot;
    return !this.frozen && (this.names.length <= TRACKED_FLOWS || this.provesLarge(size)) ? UNKNOWN : UNTRACKED;
  }

  add(name: string): number {
    const flow = this.names.length;
    const short = name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH - 10)}…${this.high >>> 4}` : name;
    // A copy, because a slice of a string keeps the whole of it alive.
    this.names.push(Buffer.from(short).toString());
    this.slots.set([this.high, this.low, flow], 3 * this.slot);
    return flow;
  }

  /** For formats in which the name is the key. */
  named(name: string, size: number): number {
    this.begin(-1);
    for (let index = 0; index < name.length; index++) this.mix(name.charCodeAt(index));
    const flow = this.find(size);
    return flow === UNKNOWN ? this.add(name) : flow;
  }

  /** Boyer and Moore's majority vote, by bytes, among the flows that share a cell. The bar rises as room runs out. */
  private provesLarge(size: number): boolean {
    const admitted = this.names.length - TRACKED_FLOWS;
    if (admitted > LATE_FLOWS) return false;
    const cell = this.low & (CANDIDATES - 1);
    const lead = this.leads[cell] + (this.leaders[cell] === this.high ? size : -size);
    if (lead < 0) this.leaders[cell] = this.high;
    const large = Math.abs(lead) > 4096 * 2 ** (admitted / 1024);
    this.leads[cell] = large ? 0 : Math.abs(lead);
    return large;
  }
}
