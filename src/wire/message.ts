import { Ack, type ControlFrame, Heartbeat } from './control.js';
import { Frame, POSITION_MODULUS, SEQ_MODULUS } from './frame.js';
import type { slotwire } from './generated/slotwire.js';

/** Anything that crosses a link. */
export type WireFrame = Frame | ControlFrame;

const SEQ_BITS = Math.log2(SEQ_MODULUS);
const POSITION_BITS = Math.log2(POSITION_MODULUS);

/** A frame as the fields of proto/slotwire.proto. */
export function toMessage(frame: WireFrame): slotwire.Frame.$Properties {
  if (!(frame instanceof Frame)) return frame.toMessage();
  const first = frame.offset === 0;
  const position = (frame.linkSeq << POSITION_BITS) | (first ? frame.stamp : frame.offset);
  return {
    id: (frame.flow << SEQ_BITS) | (frame.seq & (SEQ_MODULUS - 1)),
    submitted: first ? position : null,
    offset: first ? null : position,
    more: frame.last ? null : frame.payload,
    last: frame.last ? frame.payload : null,
  };
}

/** The reverse of `toMessage`; undefined if the fields make no frame that this version knows. */
export function fromMessage(message: slotwire.Frame.$Properties, wireBytes: number): WireFrame | undefined {
  if (message.heartbeat != null) return Heartbeat.from(message.heartbeat, wireBytes);
  if (message.ack != null) return Ack.from(message.ack);
  const { id, submitted, offset, more, last } = message;
  const position = submitted ?? offset;
  const payload = last ?? more;
  if (id == null || position == null || payload == null || payload.length === 0) return undefined;
  if ((submitted != null && offset != null) || (more != null && last != null)) return undefined;
  const low = position & (POSITION_MODULUS - 1);
  const first = submitted != null;
  if (!first && low === 0) return undefined;
  const frame = new Frame(
    id >>> SEQ_BITS,
    id & (SEQ_MODULUS - 1),
    first ? 0 : low,
    last != null,
    payload,
    first ? low : 0,
  );
  frame.linkSeq = position >>> POSITION_BITS;
  return frame;
}
