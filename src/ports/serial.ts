import { realpathSync } from 'node:fs';
import { promisify } from 'node:util';
import { Emitter } from '../common/emitter.js';
import { PortError } from '../common/errors.js';
import { Phase } from '../time/clock.js';
import { DelayLine } from '../time/delay-line.js';
import type { WallClock } from '../time/wall-clock.js';
import { listPorts } from './list.js';
import type { Port, PortEvent } from './port.js';
import type { UartSpec } from './spec.js';

export interface SerialOptions {
  readonly clock: WallClock;
  readonly uart: UartSpec;
  /** Added on a pseudo-terminal only: a real cable brings its own. */
  readonly propagation?: number;
}

const OPEN_FAILURES: readonly (readonly [pattern: RegExp, code: string, problem: string, remedy: string])[] = [
  [/no such file|not found/i, 'port-missing', 'does not exist', 'Check the cable and the path.'],
  [/lock|busy|access denied/i, 'port-busy', 'is in use by another program', 'Close that program.'],
  [/permission|not permitted/i, 'port-forbidden', 'may not be opened', 'On Linux, join the dialout group.'],
];

async function openFailure(path: string, cause: Error): Promise<PortError> {
  const reason = cause.message.replace(path, '');
  const [, code, problem, remedy] = OPEN_FAILURES.find(([pattern]) => pattern.test(reason)) ?? [
    undefined,
    'port-failed',
    `cannot be opened (${cause.message})`,
    'Check that it is a serial port and takes this baud rate.',
  ];
  const paths = (await listPorts()).map((port) => port.path);
  const existing = paths.length > 0 ? `Ports that exist: ${paths.join(', ')}.` : 'This computer lists no serial ports.';
  return new PortError(code, `port ${path} ${problem}`, { remedy: `${remedy} ${existing}`, cause });
}

const isPseudoTerminal = (path: string): boolean =>
  process.platform !== 'win32' && /^\/dev\/(pts\/|ttys\d)/.test(realpathSync(path));

/** Opens a UART or a pseudo-terminal through `serialport`. */
export async function openSerial(path: string, { clock, uart, propagation = 0 }: SerialOptions): Promise<Port> {
  const { SerialPort } = await import('serialport');
  const { baud: baudRate, dataBits, parity, stopBits } = uart;
  const device = new SerialPort({ path, baudRate, dataBits, parity, stopBits, autoOpen: false });
  await promisify(device.open.bind(device))().catch(async (cause: Error) => {
    throw await openFailure(path, cause);
  });

  const received = new Emitter<Uint8Array>();
  const events = new Emitter<PortEvent>();
  let usable = true;
  const send = (bytes: Uint8Array): void => {
    if (usable) device.write(bytes);
  };
  // A pseudo-terminal ignores the baud rate, so a frame is written when its transmission would end.
  const outgoing = isPseudoTerminal(path) ? new DelayLine(clock, send, Phase.end) : undefined;
  const incoming = new DelayLine<Uint8Array>(clock, (bytes) => received.next(bytes));
  const fail = (cause: unknown): void => {
    if (!usable) return;
    usable = false;
    const remedy = 'Check the cable and the power of the device.';
    events.next({
      type: 'down',
      error: new PortError('port-lost', `port ${path} was disconnected`, { remedy, cause }),
    });
  };
  device.on('data', (bytes: Buffer) => incoming.push(bytes, clock.real()));
  device.on('error', fail).on('close', fail);

  return {
    name: path,
    received,
    events,
    write(bytes: Uint8Array, lineTime: number): void {
      if (outgoing && usable) outgoing.push(bytes, clock.nanos() + lineTime + propagation);
      else send(bytes);
    },
    async close(): Promise<void> {
      usable = false;
      device.removeAllListeners('data');
      outgoing?.clear();
      incoming.clear();
      received.complete();
      events.complete();
      if (device.isOpen) await new Promise((resolve) => device.close(resolve));
    },
  };
}
