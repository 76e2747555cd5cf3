import type { ReadOptions } from '../../src/traces/selection.js';
import { drain, Trace } from '../../src/traces/trace.js';
import { ethernet, ipv4, udp } from '../../tools/traces/packets.js';
import { scratchFile } from '../support/cli.js';

export function readFile(file: string, options?: ReadOptions) {
  const trace = new Trace(file, options);
  const messages: [time: number, flow: string, size: number][] = [];
  const payloads: string[] = [];
  drain(trace.open(true), (record) => {
    messages.push([record.time, trace.flowNames[record.flow], record.size]);
    payloads.push(Buffer.from(record.bytes.subarray(record.start, record.start + record.stored)).toString('hex'));
  });
  const times = messages.map(([time]) => time);
  const flows = messages.map(([, flow]) => flow);
  return { trace, messages, times, flows, payloads, warnings: trace.warnings.join('\n') };
}

/** The name says nothing of the format, since readers go by the content. */
export const read = (content: string | Uint8Array, options?: ReadOptions) =>
  readFile(scratchFile('capture.dat', content), options);

/** An Ethernet frame of 42 bytes and the payload. */
export const datagram = (port = 1000, payload = 8) =>
  ethernet(0x0800, ipv4('10.0.0.1', '10.0.0.2', 17, udp(port, 53, Buffer.alloc(payload, 7))));

export const START = 1_700_000_000n;
/** Microsecond ticks, this long after START. */
export const micros = (after: number) => START * 1_000_000n + BigInt(after);
