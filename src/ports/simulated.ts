import { NEVER, type Observable } from 'rxjs';
import { Emitter } from '../common/emitter.js';
import type { Clock } from '../time/clock.js';
import { DelayLine } from '../time/delay-line.js';
import type { Port, PortEvent } from './port.js';

class SimulatedPort<T> implements Port<T> {
  readonly events: Observable<PortEvent> = NEVER;
  private readonly line: DelayLine<T>;
  private closed = false;

  constructor(
    readonly name: string,
    readonly received: Emitter<T>,
    peer: Emitter<T>,
    private readonly clock: Clock,
    private readonly propagation: number,
  ) {
    this.line = new DelayLine(clock, (data) => peer.next(data));
  }

  write(data: T, lineTime: number): void {
    if (!this.closed) this.line.push(data, this.clock.nanos() + lineTime + this.propagation);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.line.clear();
    this.received.complete();
  }
}

/**
 * The two ends of a cable in memory. What is written arrives whole, when its last byte would.
 * Carrying bytes it is the `loopback` port; carrying frame objects, the `direct` port.
 */
export function simulatedPair<T = Uint8Array>(clock: Clock, propagation = 0): readonly [Port<T>, Port<T>] {
  const [left, right] = [new Emitter<T>(), new Emitter<T>()];
  return [
    new SimulatedPort('simulated:0', left, right, clock, propagation),
    new SimulatedPort('simulated:1', right, left, clock, propagation),
  ];
}

/** Makes the other end receive each byte by itself. `byteTime` is the UART's, in nanoseconds. */
export function byteByByte(port: Port, byteTime: number): Port {
  return {
    name: port.name,
    received: port.received,
    events: port.events,
    write(bytes: Uint8Array, lineTime: number): void {
      // A link may be paced below its UART's speed, and a crystal moves that speed a little.
      const even = lineTime / bytes.length;
      const step = even < 1.1 * byteTime ? even : byteTime;
      for (let index = 0; index < bytes.length; index++) {
        port.write(bytes.subarray(index, index + 1), Math.round(lineTime - (bytes.length - 1 - index) * step));
      }
    },
    close: () => port.close(),
  };
}
