import { Subscription } from 'rxjs';
import { formatNumber, plural } from '../../src/common/format.js';
import type { LinkSpec } from '../../src/node/config.js';
import type { Port } from '../../src/ports/port.js';
import { bitsPerByte, type UartSpec } from '../../src/ports/spec.js';
import { type Alarm, Phase } from '../../src/time/clock.js';
import type { DeviceContext } from '../device.js';
import { ATMEGA2560, BAUD_TOLERANCE, linksOf, peerOn } from '../generate/chip.js';
import type { Atmega2560 } from './atmega2560.js';
import type { Usart } from './usart.js';

/** What a receiver makes of a byte at the wrong speed is not emulated; it is only sure to be wrong. */
const GARBLED = 0xfe;

interface Wire {
  readonly link: LinkSpec;
  readonly uart: UartSpec;
  readonly peer: string;
  readonly usart: Usart;
  lastByteAt: number;
  mismatch: string | undefined;
}

const describe = ({ baud, parity, stopBits }: UartSpec): string =>
  `${formatNumber(baud)} baud 8${parity[0].toUpperCase()}${stopBits}`;

/**
 * Keeps a chip in step with the simulated clock, with its USARTs on the node's ports. The chip is brought up to date
 * before each byte that it receives, and at least once in the time of a byte. A byte is known when it starts, so what
 * it sends always arrives in the future, and nothing has to be undone.
 */
export class Harness {
  /** Bytes that the program says it has lost to a full receive buffer. */
  ringOverflows = 0;
  private readonly wires: readonly Wire[];
  private readonly cyclesPerNano: number;
  private readonly poweredAt: number;
  private readonly alarm: Alarm;
  private readonly subscriptions = new Subscription();
  private running = false;

  /** `usarts` gives each link's USART, in file order. */
  constructor(
    readonly chip: Atmega2560,
    private readonly context: DeviceContext,
    usarts: readonly number[],
  ) {
    const { name, scenario, clock, ports } = context;
    const drift = scenario.nodes.find((node) => node.name === name)?.clock?.drift ?? 0;
    this.cyclesPerNano = (ATMEGA2560.hertz * (1 + drift)) / 1e9;
    this.poweredAt = clock.nanos();
    this.wires = linksOf(scenario, name).map((link, index) => ({
      link,
      uart: link.uart as UartSpec,
      peer: peerOn(link, name),
      usart: chip.usarts[usarts[index]],
      lastByteAt: 0,
      mismatch: undefined,
    }));
    for (const wire of this.wires) this.connect(wire, ports.get(wire.peer) as Port);
    const byteNanos = Math.min(...this.wires.map(({ uart }) => (bitsPerByte(uart) * 1e9) / uart.baud));
    const step = Math.floor(0.9 * byteNanos);
    this.alarm = clock.alarm(() => {
      this.catchUp();
      this.alarm.set(clock.nanos() + step);
    }, Phase.end);
    this.alarm.set(this.poweredAt);
  }

  /** The simulated time that the chip has reached. */
  get nanos(): number {
    return this.nanosAt(this.chip.cpu.cycles);
  }

  /** Runs the chip up to the present. */
  catchUp(): void {
    if (this.running) return;
    this.running = true;
    try {
      this.chip.runTo((this.context.clock.nanos() - this.poweredAt) * this.cyclesPerNano);
    } finally {
      this.running = false;
    }
  }

  warnings(): string[] {
    const { name } = this.context;
    const overload = `"${name}" could not keep up, and lost ${plural(this.ringOverflows, 'byte')}; lower the baud rates`;
    const faults = this.wires.flatMap(({ peer, usart, uart, mismatch }) => {
      const where = `the UART of "${name}" to "${peer}"`;
      return [
        ...(usart.overruns > 0 ? [`${where} overran, losing ${plural(usart.overruns, 'byte')}`] : []),
        ...(mismatch ? [`${where} ran at ${mismatch}, not ${describe(uart)}`] : []),
        ...(usart.listening ? [] : [`${where} is not switched on`]),
      ];
    });
    return this.ringOverflows > 0 ? [overload, ...faults] : faults;
  }

  close(): void {
    this.alarm.cancel();
    this.subscriptions.unsubscribe();
  }

  private nanosAt(cycle: number): number {
    return this.poweredAt + Math.round(cycle / this.cyclesPerNano);
  }

  private connect(wire: Wire, port: Port): void {
    const { link, uart, usart } = wire;
    // A radio that is slower than its UART lets bytes through at its own rate.
    const airNanos = link.lineRate < (0.95 * uart.baud) / bitsPerByte(uart) ? 1e9 / link.lineRate : 0;
    const overheadNanos = (link.tariff.overhead * 1e9) / link.lineRate;
    let inFrame = false;
    usart.onTransmit = (byte, endCycle) => {
      const now = this.context.clock.nanos();
      wire.lastByteAt = Math.max(this.nanosAt(endCycle), Math.max(wire.lastByteAt, this.nanos) + airNanos, now);
      if (inFrame && byte === 0) wire.lastByteAt += overheadNanos;
      inFrame = byte !== 0;
      port.write(Uint8Array.of(this.understood(wire) ? byte : GARBLED), Math.round(wire.lastByteAt) - now);
    };
    this.subscriptions.add(
      port.received.subscribe((bytes) => {
        this.catchUp();
        if (!usart.listening) return;
        for (const byte of bytes) usart.receive(this.understood(wire) ? byte : GARBLED);
      }),
    );
  }

  private understood(wire: Wire): boolean {
    const { setting } = wire.usart;
    const { baud, parity } = wire.uart;
    if (setting?.parity === parity && Math.abs(setting.baud / baud - 1) <= BAUD_TOLERANCE) return true;
    wire.mismatch = setting ? describe(setting) : 'another character size';
    return false;
  }
}
