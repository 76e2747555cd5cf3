/** Which part of a capture to play, and how. Times are nanoseconds from the capture's first message. */
export interface TraceSelection {
  /** An absolute path. */
  readonly file: string;
  /** Flow names or patterns with `*`; every flow if absent. */
  readonly match?: readonly string[];
  readonly from?: number;
  readonly to?: number;
  readonly speed?: number;
  /** Start again at the end, until the run is over. */
  readonly loop?: boolean;
  /** Longer silences are shortened to this. */
  readonly maxGap?: number;
}
