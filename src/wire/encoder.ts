import protobuf from 'protobufjs/minimal.js';
import { stuff } from './cobs.js';
import { Heartbeat } from './control.js';
import { stuffedBytes } from './cost.js';
import { crc32 } from './crc32.js';
import { slotwire } from './generated/slotwire.js';
import { toMessage, type WireFrame } from './message.js';
import { Slab } from './slab.js';

const slab = new Slab();

/** Appends the CRC to a protobuf body, stuffs both and adds the delimiter. */
export function seal(body: Uint8Array): Uint8Array {
  const checked = new Uint8Array(body.length + 4);
  checked.set(body);
  return sealInPlace(checked);
}

/** `checked` is a body with four spare bytes at its end. */
function sealInPlace(checked: Uint8Array): Uint8Array {
  const length = checked.length - 4;
  const crc = crc32(checked, 0, length);
  for (let byte = 0; byte < 4; byte++) checked[length + byte] = crc >>> (8 * byte);
  slab.reserve(stuffedBytes(length));
  const end = stuff(checked, checked.length, slab.bytes, slab.used);
  slab.bytes[end] = 0;
  return slab.take(end + 1);
}

/** A frame's bytes on the line, with the delimiter. A heartbeat has one in front too, which parts it from any noise. */
export function encodeFrame(frame: WireFrame): Uint8Array {
  const bytes = sealInPlace(slotwire.Frame.encode(toMessage(frame), protobuf.Writer.create()).fixed32(0).finish());
  return frame instanceof Heartbeat ? Uint8Array.of(0, ...bytes) : bytes;
}
