// Writes the made-up captures in examples/traces: npx tsx tools/traces/examples.ts [FOLDER]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../src/common/random.js';
import { LITTLE, type Packet, tlog } from './containers.js';
import { ethernet, ipv4, mavlink, udp } from './packets.js';

const START_MICROS = 1_700_000_000_000_000n;
const random = new Random(1, 'example traces');

const noise = (length: number): Uint8Array => Uint8Array.from({ length }, () => random.integer(1, 255));
const byTime = (packets: Packet[]): Packet[] => packets.sort((a, b) => Number(a.ticks - b.ticks));

/** `count` packets, `every` milliseconds apart from `from` on, each up to a millisecond late. */
function series(from: number, every: number, count: number, make: (index: number) => Uint8Array): Packet[] {
  return Array.from({ length: count }, (_, index) => ({
    ticks: START_MICROS + BigInt(1000 * (from + every * index) + random.integer(0, 999)),
    data: make(index),
  }));
}

/** Ten seconds of HEARTBEAT, SYS_STATUS, ATTITUDE and GLOBAL_POSITION_INT, with two bursts of LOG_DATA. */
function flight(): Buffer {
  const message = (id: number, length: number, crcSeed: number) => (seq: number) =>
    mavlink({ version: 2, system: 1, component: 1, message: id, payload: noise(length), seq, crcSeed });
  const log = message(120, 97, 134);
  return tlog(
    byTime([
      ...series(0, 1000, 11, message(0, 9, 50)),
      ...series(10, 500, 20, message(1, 31, 124)),
      ...series(20, 100, 100, message(30, 28, 39)),
      ...series(30, 200, 50, message(33, 28, 104)),
      ...series(2000, 2, 50, log),
      ...series(6000, 2, 50, log),
    ]),
  );
}

/** Commands, odometry and a camera's stills, over UDP. Only the headers of the large packets are captured. */
function rover(): Buffer {
  const datagram = (from: string, to: string, port: number, length: number) => () =>
    ethernet(0x0800, ipv4(from, to, 17, udp(port, port, noise(length))));
  const still = datagram('10.0.0.2', '10.0.0.1', 5004, 1200);
  const packets = byTime([
    ...series(0, 200, 26, datagram('10.0.0.1', '10.0.0.2', 7000, 12)),
    ...series(5, 100, 50, datagram('10.0.0.2', '10.0.0.1', 7001, 36)),
    ...[500, 3000].flatMap((from) => series(from, 1, 5, still)),
  ]);
  return LITTLE.pcap(
    1,
    packets.map(({ ticks, data }) => ({ ticks, data: data.subarray(0, 96), size: data.length })),
  );
}

function bus(): string {
  const frame = (head: string, length: number) => () =>
    Buffer.from(head + Buffer.from(noise(length)).toString('hex').toUpperCase());
  const frames = byTime([
    ...series(0, 50, 20, frame('0C1#', 8)),
    ...series(3, 200, 5, frame('18FEF100#', 8)),
    ...series(7, 250, 4, frame('300##1', 32)),
  ]);
  return frames.map(({ ticks, data }) => `(${String(ticks).replace(/\d{6}$/, '.$&')}) can0 ${data}\n`).join('');
}

function table(): string {
  const rows = byTime([
    ...series(0, 125, 16, () => Buffer.from('imu,48')),
    ...series(40, 500, 4, () => Buffer.from('gps,92')),
    ...series(700, 900, 2, () => Buffer.from(`image,${random.integer(1500, 2500)}`)),
  ]);
  return `time [s],flow,size [B]\n${rows.map(({ ticks, data }) => `${Number(ticks - START_MICROS) / 1e6},${data}\n`).join('')}`;
}

const folder = process.argv[2] ?? 'examples/traces';
mkdirSync(folder, { recursive: true });
const files = { 'flight.tlog': flight(), 'rover.pcap': rover(), 'bus.log': bus(), 'sensors.csv': table() };
for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
