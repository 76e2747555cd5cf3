export const TIME_UNITS = ['ns', 'us', 'ms', 's', 'min', 'h'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** What a text capture may leave open. */
export interface ReadOptions {
  /** A column's title, or its position counted from 1. */
  readonly timeColumn?: string;
  readonly sizeColumn?: string;
  readonly flowColumn?: string;
  readonly timeUnit?: TimeUnit;
  readonly decimal?: 'point' | 'comma';
  readonly dateOrder?: 'dmy' | 'mdy';
  readonly encoding?: string;
  /** The silence, in nanoseconds, that ends a message in a per-byte export. */
  readonly idle?: number;
}

/**
 * Which part of a capture to play, and how. Times are nanoseconds from the capture's first message, or from the start
 * of the run if Slotwire wrote the capture.
 */
export interface TraceSelection extends ReadOptions {
  /** An absolute path. */
  readonly file: string;
  /** Flow names or patterns with `*`; every flow if absent. A leading `!` excludes. */
  readonly match?: readonly string[];
  readonly from?: number;
  readonly to?: number;
  readonly speed?: number;
  /** Start again at the end, until the run is over. */
  readonly loop?: boolean;
  /** Longer silences are shortened to this. */
  readonly maxGap?: number;
}
