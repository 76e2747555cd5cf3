import { merge } from 'rxjs';
import { Emitter } from '../common/emitter.js';
import { FrameDecoder } from '../wire/decoder.js';
import { encodeFrame } from '../wire/encoder.js';
import type { WireFrame } from '../wire/message.js';
import type { Port, PortEvent } from './port.js';

/** Carries frames over a port for bytes. What the decoder throws away becomes an event. */
export function framed(port: Port, mtu: number): Port<WireFrame> {
  const received = new Emitter<WireFrame>();
  const discards = new Emitter<PortEvent>();
  const decoder = new FrameDecoder(
    mtu,
    (frame) => received.next(frame),
    (discard) => discards.next({ type: 'discarded', ...discard }),
  );
  port.received.subscribe({ next: (chunk) => decoder.push(chunk), complete: () => received.complete() });
  return {
    name: port.name,
    received,
    events: merge(port.events, discards),
    write: (frame, lineTime) => port.write(encodeFrame(frame), lineTime),
    close: () => port.close(),
  };
}
