import protobuf from 'protobufjs/minimal.js';
import { stuff } from './cobs.js';
import { Heartbeat } from './control.js';
import { stuffedBytes } from './cost.js';
import { crc32 } from './crc32.js';
import { slotwire } from './generated/slotwire.js';
import { toMessage, type WireFrame } from './message.js';
import { Slab } from './slab.js';

const slab = new Slab();
const writer = new protobuf.Writer();

/** Appends the CRC to a protobuf body, stuffs both and adds the delimiter. */
export const seal = (body: Uint8Array): Uint8Array => sealWritten(writer.reset().raw(body));

function sealWritten(written: protobuf.Writer): Uint8Array {
  slab.reserve(stuffedBytes(written.pos));
  written.fixed32(crc32(written.buf, 0, written.pos));
  const end = stuff(written.buf, written.pos, slab.bytes, slab.used);
  slab.bytes[end] = 0;
  return slab.take(end + 1);
}

/** A frame's bytes on the line, with the delimiter. A heartbeat has one in front too, which parts it from any noise. */
export function encodeFrame(frame: WireFrame): Uint8Array {
  const bytes = sealWritten(slotwire.Frame.encode(toMessage(frame), writer.reset()));
  return frame instanceof Heartbeat ? Uint8Array.of(0, ...bytes) : bytes;
}
