import { plural } from '../common/format.js';
import type { ByteReader } from './byte-reader.js';
import { UNKNOWN } from './flow-table.js';
import type { ReadContext, RecordReader, TraceRecord } from './record.js';
import { LATEST_SECONDS } from './timestamps.js';

const STAMP_BYTES = 8;
const V1 = 0xfe;
const V2 = 0xfd;
const SIGNED = 1;
const SIGNATURE_BYTES = 13;
const LONGEST_RECORD = STAMP_BYTES + 12 + 255 + SIGNATURE_BYTES;
/** How many records in a row show that what looks like a packet is one. */
const CONVINCING = 4;
const SEARCH_BYTES = 4096;
const LATEST_MICROS = LATEST_SECONDS * 1e6;

/** The length of the MAVLink packet that starts at `at` (mavlink.io, "Packet Serialization"), or 0 if none does. */
function packetBytes(bytes: Uint8Array, at: number): number {
  if (bytes[at] === V1) return 8 + bytes[at + 1];
  if (bytes[at] !== V2 || bytes[at + 2] > SIGNED) return 0;
  return 12 + bytes[at + 1] + (bytes[at + 2] === SIGNED ? SIGNATURE_BYTES : 0);
}

/** How many packets, up to CONVINCING, follow one another from `start`, each after `prefix` bytes. */
function chain(bytes: Uint8Array, start: number, prefix: number): { count: number; ended: boolean } {
  let at = start;
  for (let count = 0; count < CONVINCING; count++) {
    if (at + prefix + 3 > bytes.length) return { count, ended: true };
    const length = packetBytes(bytes, at + prefix);
    if (length === 0) return { count, ended: false };
    at += prefix + length;
  }
  return { count: CONVINCING, ended: false };
}

export const isBareMavlink = (head: Uint8Array): boolean => chain(head, 0, 0).count === CONVINCING;

/** A ground station's telemetry log: MAVLink packets, each after its time in microseconds. */
export function openTlog(input: ByteReader, context: ReadContext): RecordReader | undefined {
  const head = input.peek(SEARCH_BYTES + CONVINCING * LONGEST_RECORD);
  for (let start = 0; start < Math.min(SEARCH_BYTES, head.length); start++) {
    const { count, ended } = chain(head, start, STAMP_BYTES);
    if (count < CONVINCING && !(start === 0 && count > 0 && ended)) continue;
    // Times are big-endian, except from early versions of QGroundControl. The top byte of a real one is zero.
    const stamp = Buffer.from(head.subarray(start, start + STAMP_BYTES));
    const [big, little] = [stamp.readBigUInt64BE(), stamp.readBigUInt64LE()];
    if (stamp[0] === 0 || stamp[7] === 0) return new TlogReader(input, context, little < big && big > LATEST_MICROS);
  }
  return undefined;
}

class TlogReader implements RecordReader {
  readonly format = 'tlog';

  constructor(
    private readonly input: ByteReader,
    private readonly context: ReadContext,
    private readonly little: boolean,
  ) {}

  read(record: TraceRecord): boolean {
    const { input, little } = this;
    const { flows, notes } = this.context;
    if (input.need(STAMP_BYTES + 3) && packetBytes(input.bytes, input.at + STAMP_BYTES) === 0) this.resynchronise();
    const size = input.need(STAMP_BYTES + 3) ? packetBytes(input.bytes, input.at + STAMP_BYTES) : 0;
    if (size === 0 || !input.need(STAMP_BYTES + size)) {
      if (input.available > 0) notes.truncated('record', input.offset);
      return false;
    }
    const { bytes, view, at } = input;
    const micros =
      view.getUint32(little ? at + 4 : at, little) * 2 ** 32 + view.getUint32(little ? at : at + 4, little);
    record.seconds = Math.floor(micros / 1e6);
    record.nanos = (micros % 1e6) * 1000;
    const start = at + STAMP_BYTES;
    const sender = bytes[start] === V1 ? start + 3 : start + 5;
    const message = bytes[start] === V1 ? bytes[start + 5] : view.getUint32(start + 7, true) & 0xffffff;
    flows.begin(view.getUint16(sender));
    flows.mix(message);
    const flow = flows.find(size);
    record.flow = flow === UNKNOWN ? flows.add(`mavlink ${bytes[sender]}/${bytes[sender + 1]}/${message}`) : flow;
    record.size = size;
    record.store(bytes, start, size);
    input.at = start + size;
    return true;
  }

  /** Checksums cannot help here, since each needs a seed from the dialect that defines its message. */
  private resynchronise(): void {
    const { input } = this;
    const from = input.offset;
    while (input.skip(1) && input.need(1)) {
      input.need(CONVINCING * LONGEST_RECORD);
      if (input.bytes[this.little ? input.at + 7 : input.at] !== 0) continue;
      if (input.bytes[input.at + STAMP_BYTES] < V2) continue;
      const { count, ended } = chain(input.peek(CONVINCING * LONGEST_RECORD), 0, STAMP_BYTES);
      if (count >= 2 || (count > 0 && ended)) break;
    }
    this.context.notes.add(
      'noise',
      (count) => `skipped ${plural(count, 'damaged byte')} between MAVLink records (first at offset ${from})`,
      input.offset - from,
    );
  }
}
