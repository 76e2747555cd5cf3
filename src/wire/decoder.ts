import protobuf from 'protobufjs/minimal.js';
import { unstuff } from './cobs.js';
import { dataFrameBytes } from './cost.js';
import { crc32 } from './crc32.js';
import { slotwire } from './generated/slotwire.js';
import { fromMessage, type WireFrame } from './message.js';
import { Slab } from './slab.js';

/** Bytes that were thrown away. `unknown` is a sound frame of a kind that this version does not know. */
export interface Discard {
  readonly reason: 'too-long' | 'stuffing' | 'checksum' | 'malformed' | 'unknown';
  readonly bytes: Uint8Array;
}

/** Room for control frames on links with tiny data frames, and for fields that later versions add. */
const SPARE_BYTES = 128;
const slab = new Slab();

/** Finds frames in bytes that come in any chunking. It never throws, and holds at most one frame's bytes. */
export class FrameDecoder {
  private readonly held: Uint8Array;
  private heldLength = 0;
  private overflowed = false;

  constructor(
    mtu: number,
    private readonly onFrame: (frame: WireFrame) => void,
    private readonly onDiscard: (discard: Discard) => void,
  ) {
    this.held = new Uint8Array(dataFrameBytes(mtu) + SPARE_BYTES);
  }

  push(chunk: Uint8Array): void {
    for (let start = 0; start < chunk.length; ) {
      const delimiter = chunk.indexOf(0, start);
      const whole = delimiter >= 0;
      const end = whole ? delimiter : chunk.length;
      if (whole && this.heldLength === 0 && end - start <= this.held.length) {
        this.decode(chunk, start, end);
      } else {
        this.hold(chunk, start, end);
        if (whole) this.release();
      }
      start = end + 1;
    }
  }

  /** Gives up an unfinished frame, as when the line has fallen silent or the port has closed. */
  flush(): void {
    const length = this.heldLength;
    const reason = this.overflowed ? 'too-long' : 'stuffing';
    this.heldLength = 0;
    this.overflowed = false;
    if (length > 0) this.discard(reason, this.held, 0, length);
  }

  private hold(chunk: Uint8Array, start: number, end: number): void {
    for (let index = start; index < end; index++) {
      if (this.heldLength === this.held.length) {
        this.discard('too-long', this.held, 0, this.heldLength);
        this.heldLength = 0;
        this.overflowed = true;
      }
      this.held[this.heldLength++] = chunk[index];
    }
  }

  private release(): void {
    const length = this.heldLength;
    if (this.overflowed) {
      this.flush();
    } else {
      this.heldLength = 0;
      this.decode(this.held, 0, length);
    }
  }

  private decode(source: Uint8Array, from: number, to: number): void {
    if (from === to) return;
    const frame = parse(source, from, to);
    if (typeof frame === 'string') this.discard(frame, source, from, to);
    else this.onFrame(frame);
  }

  private discard(reason: Discard['reason'], source: Uint8Array, from: number, to: number): void {
    this.onDiscard({ reason, bytes: Uint8Array.from(source.subarray(from, to)) });
  }
}

function parse(source: Uint8Array, from: number, to: number): WireFrame | Discard['reason'] {
  slab.reserve(to - from);
  const { bytes, used } = slab;
  const end = unstuff(source, from, to, bytes, used) - 4;
  if (end <= used) return 'stuffing';
  const sent = bytes[end] | (bytes[end + 1] << 8) | (bytes[end + 2] << 16) | (bytes[end + 3] << 24);
  if (sent !== crc32(bytes, used, end)) return 'checksum';
  // The payload will be a view of the slab, so the reader needs none of its own.
  const reader = new protobuf.Reader(bytes);
  reader.pos = used;
  reader.len = slab.used = end;
  try {
    return fromMessage(slotwire.Frame.decode(reader), to - from + 1) ?? 'unknown';
  } catch {
    return 'malformed';
  }
}
