import { InputError } from '../common/errors.js';
import type { LinkSpec } from '../node/config.js';
import { framed } from '../ports/framed.js';
import type { Port } from '../ports/port.js';
import { createPtyPair } from '../ports/pty.js';
import { openSerial } from '../ports/serial.js';
import { simulatedPair } from '../ports/simulated.js';
import type { UartSpec } from '../ports/spec.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Clock } from '../time/clock.js';
import { SimulatedClock } from '../time/simulated-clock.js';
import { WallClock } from '../time/wall-clock.js';
import type { WireFrame } from '../wire/message.js';
import type { PortKind } from './results.js';

/** A pseudo-terminal needs some setting, and ignores it. */
const ANY_UART: UartSpec = { baud: 115_200, dataBits: 8, parity: 'none', stopBits: 1 };

/** The cables of a run, and the clock that suits them. */
export interface Wiring {
  readonly kind: PortKind;
  readonly clock: Clock;
  /** For each node, its port to each neighbour. */
  readonly ports: ReadonlyMap<string, ReadonlyMap<string, Port<WireFrame>>>;
  close(): Promise<void>;
}

type Closer = () => Promise<void>;

function check(scenario: Scenario, kind: PortKind): void {
  const { file } = scenario;
  if (scenario.framing === 'none' && kind !== 'direct') {
    const remedy = 'Remove `framing: none`, or use `--ports direct`.';
    throw new InputError('framing-needed', `${kind} ports carry bytes, which need framing`, {
      file,
      key: 'framing',
      remedy,
    });
  }
  if (kind !== 'serial') return;
  for (const [index, { between, ports, uart }] of scenario.links.entries()) {
    const key = `links[${index}]`;
    if (!uart)
      throw new InputError('baud-needed', 'a serial port needs a baud rate', { file, key, remedy: 'Add `baud`.' });
    const missing = between.find((node) => !ports.has(node));
    if (missing === undefined) continue;
    const remedy = `Add \`ports: { ${between[0]}: PATH, ${between[1]}: PATH }\`; \`slotwire ports\` lists the paths.`;
    throw new InputError('port-needed', `no port is given for ${missing}`, { file, key, remedy });
  }
}

async function realEnds(link: LinkSpec, kind: PortKind, clock: WallClock, closers: Closer[]): Promise<Port[]> {
  const pair = kind === 'pty' ? await createPtyPair() : undefined;
  if (pair) closers.push(pair.close);
  const ends: Port[] = [];
  for (const path of pair?.paths ?? link.between.map((node) => link.ports.get(node) as string)) {
    const port = await openSerial(path, { clock, uart: link.uart ?? ANY_UART, propagation: link.propagation });
    closers.push(port.close);
    ends.push(port);
  }
  return ends;
}

/** Opens both ends of every link. If one fails, those already open are closed again. */
export async function wire(scenario: Scenario, wanted: PortKind = 'loopback'): Promise<Wiring> {
  // Without framing there are no bytes to loop back, and `direct` gives the same results.
  const kind = scenario.framing === 'none' && wanted === 'loopback' ? 'direct' : wanted;
  check(scenario, kind);
  const clock = kind === 'direct' || kind === 'loopback' ? new SimulatedClock() : new WallClock();
  const ports = new Map(scenario.nodes.map(({ name }) => [name, new Map<string, Port<WireFrame>>()]));
  const closers: Closer[] = [];
  const close = async (): Promise<void> => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  const endsOf = async (link: LinkSpec): Promise<readonly Port<WireFrame>[]> => {
    if (kind === 'direct') return simulatedPair<WireFrame>(clock, link.propagation);
    const ends =
      clock instanceof WallClock ? await realEnds(link, kind, clock, closers) : simulatedPair(clock, link.propagation);
    return ends.map((port) => framed(port, scenario.mtu));
  };
  try {
    for (const link of scenario.links) {
      const [left, right] = link.between;
      const ends = await endsOf(link);
      ports.get(left)?.set(right, ends[0]);
      ports.get(right)?.set(left, ends[1]);
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { kind, clock, ports, close };
}
