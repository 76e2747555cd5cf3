import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, formatSeconds } from '../../src/common/format.js';
import { Random } from '../../src/common/random.js';
import { LITTLE } from '../traces/containers.js';
import { ethernet, ipv4, udp } from '../traces/packets.js';
import { inScratchFolder, measure, SLOTWIRE, sideBySide, target } from './measure.js';

const GIGABYTE = 1e9;
const FLOWS = 50;
const MICROS_APART = 100;
/** The "simple IMIX" of IP packet sizes. */
const SIZES = [40, 40, 40, 40, 40, 40, 40, 576, 576, 576, 576, 1500];

/** Returns the number of packets written. */
function writeCapture(file: string, bytes: number): number {
  const random = new Random(1, 'trace benchmark');
  const records = Array.from({ length: 6000 }, (_, index) => {
    const flow = random.integer(1, FLOWS);
    const datagram = udp(20_000 + flow, 30_000, Buffer.alloc(SIZES[index % SIZES.length] - 28));
    return LITTLE.pcapRecord({ ticks: 0n, data: ethernet(0x0800, ipv4(`10.0.0.${flow}`, '10.0.1.1', 17, datagram)) });
  });
  const descriptor = openSync(file, 'w');
  writeFileSync(descriptor, LITTLE.pcapHeader(1));
  let packets = 0;
  for (let written = 0; written < bytes; ) {
    for (const record of records) {
      const micros = MICROS_APART * packets++;
      record.writeUInt32LE(1_700_000_000 + Math.floor(micros / 1e6), 0);
      record.writeUInt32LE(micros % 1e6, 4);
      written += record.length;
    }
    writeFileSync(descriptor, Buffer.concat(records));
  }
  closeSync(descriptor);
  return packets;
}

export async function bench(): Promise<void> {
  await inScratchFolder((folder) => {
    const [tiny, small, large] = ['tiny', 'small', 'large'].map((name) => join(folder, `${name}.pcap`));
    writeCapture(tiny, 1);
    writeCapture(small, GIGABYTE / 10);
    const packets = writeCapture(large, GIGABYTE);
    const commands = [tiny, small, large].map((file) => [...SLOTWIRE, 'trace', file, '--json']);
    const [start, tenth, whole] = sideBySide(commands, 3);
    const { messages, flows } = JSON.parse(whole.stdout);
    if (messages !== packets || flows.length !== FLOWS)
      throw new Error(`trace found ${messages} of ${packets} packets`);
    rmSync(small);
    const tshark = measure(['tshark', '-r', large, '-q', '-z', 'conv,udp']);

    console.log(`A pcap of ${formatBytes(GIGABYTE)}: ${packets} UDP packets in ${FLOWS} flows`);
    for (const [name, { seconds, peakMegabytes }] of Object.entries({ 'slotwire trace': whole, tshark })) {
      console.log(`  ${name}: ${formatSeconds(seconds)}, ${formatBytes(peakMegabytes * 1e6)}`);
    }
    console.log(`  a tenth of the file: ${formatSeconds(tenth.seconds)}; start-up: ${formatSeconds(start.seconds)}`);
    target('peak memory', whole.peakMegabytes, 'at most', 200, ' MB');
    target('speed against tshark -q -z conv,udp', tshark.seconds / whole.seconds, 'at least', 1, '×');
    target('time for ten times the file', whole.seconds / tenth.seconds, 'at most', 12, '×');
  });
}
