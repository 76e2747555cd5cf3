import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { framed } from '../../src/ports/framed.js';
import { openPort } from '../../src/ports/open.js';
import type { Port, PortEvent } from '../../src/ports/port.js';
import { createPtyPair } from '../../src/ports/pty.js';
import { simulatedPair } from '../../src/ports/simulated.js';
import { type Clock, Phase } from '../../src/time/clock.js';
import { SimulatedClock } from '../../src/time/simulated-clock.js';
import { WallClock } from '../../src/time/wall-clock.js';
import { dataFrameBytes } from '../../src/wire/cost.js';
import { Frame } from '../../src/wire/frame.js';
import type { WireFrame } from '../../src/wire/message.js';
import { cable, serve, until } from '../hil/rig.js';

const MTU = 6000;
const uart = { baud: 115_200, dataBits: 8, parity: 'none', stopBits: 1 } as const;
const lineTime = (payloadBytes: number) => Math.round((dataFrameBytes(payloadBytes) * 10 * 1e9) / uart.baud);

interface Link {
  clock: Clock;
  ends: readonly Port<WireFrame>[];
}

function simulated(make: (clock: Clock) => readonly Port<WireFrame>[]) {
  const clock = new SimulatedClock();
  return { clock, ends: make(clock) };
}

async function real(addresses: (first?: Port) => string) {
  const clock = new WallClock();
  const left = await openPort(addresses(), { clock, uart });
  onTestFinished(() => left.close());
  const right = await openPort(addresses(left), { clock, uart });
  onTestFinished(() => right.close());
  return { clock, ends: [framed(left, MTU), framed(right, MTU)] };
}

const between = ([left, right]: readonly string[]) => real((first) => (first ? right : left));

/** `takesLineTime` is false where the UART that takes it would lie beyond the test's server. */
const KINDS: { kind: string; takesLineTime?: boolean; open(): Link | Promise<Link> }[] = [
  { kind: 'direct', open: () => simulated((clock) => simulatedPair<WireFrame>(clock)) },
  { kind: 'loopback', open: () => simulated((clock) => simulatedPair(clock).map((port) => framed(port, MTU))) },
  {
    kind: 'pty',
    async open() {
      const pair = await createPtyPair();
      onTestFinished(pair.close);
      return between(pair.paths);
    },
  },
  { kind: 'serial, by symbolic links', open: async () => between((await cable()).ends) },
  { kind: 'a pseudo-terminal of its own', open: () => real((first) => first?.name ?? 'pty') },
  {
    kind: 'tcp',
    takesLineTime: false,
    async open() {
      const clients: Socket[] = [];
      const { port } = await serve((client) => clients.push(client) === 2 && client.pipe(clients[0]).pipe(client));
      return real(() => `tcp://127.0.0.1:${port}`);
    },
  },
];

// The two ends of a null-modem cable, such as SLOTWIRE_CABLE=/dev/ttyUSB0,/dev/ttyUSB1.
const hardware = process.env.SLOTWIRE_CABLE;
if (hardware) KINDS.push({ kind: `the cable ${hardware}`, open: () => between(hardware.split(',')) });

describe.each(KINDS)('$kind', ({ open, takesLineTime = true }) => {
  async function connect() {
    const { clock, ends } = await open();
    const heard = ends.map((end) => {
      const log = { frames: [] as Frame[], times: [] as number[], events: [] as PortEvent[], completed: false };
      end.events.subscribe((event) => log.events.push(event));
      end.received.subscribe({
        next: (frame) => log.frames.push(frame as Frame) + log.times.push(clock.nanos()),
        complete: () => Object.assign(log, { completed: true }),
      });
      return log;
    });
    /** Writes back to back, as a transmitter does, and returns when each frame was to end. */
    const send = (end: number, payloads: Uint8Array[]) => {
      let at = clock.nanos();
      return payloads.map((payload, seq) => {
        const frame = new Frame(end, seq, 0, true, payload, 0);
        clock.alarm(() => ends[end].write(frame, lineTime(payload.length)), Phase.choice).set(at);
        at += lineTime(payload.length);
        return at;
      });
    };
    const run = (done: () => boolean) => (clock instanceof SimulatedClock ? clock.flush() : until(done));
    const rest = () => (clock instanceof SimulatedClock ? clock.flush() : sleep(50));
    return { ends, heard, send, run, rest };
  }
  const payloadsOf = (frames: Frame[]) => frames.map(({ payload }) => [...payload]);

  test('carries every byte value, in order, both ways at once, and no sooner than the line allows', async () => {
    const { heard, send, run } = await connect();
    const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
    const there = [everyByte, new Uint8Array(40), Uint8Array.of(3, 4, 10, 13, 17, 19, 26, 127, 255)];
    const back = Array.from({ length: 20 }, (_, index) => everyByte.subarray(index, 2 * index + 1));
    const due = send(0, there);
    send(1, back);
    await run(() => heard[1].frames.length >= there.length && heard[0].frames.length >= back.length);
    expect(payloadsOf(heard[1].frames)).toEqual(there.map((payload) => [...payload]));
    expect(payloadsOf(heard[0].frames)).toEqual(back.map((payload) => [...payload]));
    expect(heard.flatMap(({ events }) => events)).toEqual([]);
    // A real UART's crystal may be a few percent fast.
    const early = heard[1].times.filter((time, index) => time < due[index] - 0.05 * lineTime(256));
    if (takesLineTime) expect(early).toEqual([]);
  });

  test('carries a frame that is longer than the buffers of a terminal', async () => {
    const { heard, send, run } = await connect();
    const payload = Uint8Array.from({ length: MTU }, (_, index) => index % 253);
    send(0, [payload]);
    await run(() => heard[1].frames.length > 0);
    expect(payloadsOf(heard[1].frames)).toEqual([[...payload]]);
  });

  test('completes on close, may be closed twice, and then neither sends nor receives', async () => {
    const { ends, heard, send, rest } = await connect();
    await ends[0].close();
    await ends[0].close();
    send(0, [Uint8Array.of(1)]);
    send(1, [Uint8Array.of(2)]);
    await rest();
    expect(heard.map(({ completed }) => completed)).toEqual([true, false]);
    expect(heard.flatMap(({ frames }) => frames)).toEqual([]);
    expect(heard[0].events).toEqual([]);
  });
});
