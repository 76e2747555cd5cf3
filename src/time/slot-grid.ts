/** Where slots begin, in a node's own time. */
export interface SlotGrid {
  readonly slot: number;
  atOrAfter(nanos: number): number;
}

/** The grid of nodes that share one clock. */
export function fixedGrid(slot: number): SlotGrid {
  return {
    slot,
    atOrAfter(nanos: number): number {
      const past = nanos % slot;
      return past > 0 ? nanos - past + slot : nanos - past;
    },
  };
}
