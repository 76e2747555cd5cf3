import { InputError } from '../common/errors.js';
import type { ByteReader } from './byte-reader.js';
import { openCandump } from './candump.js';
import { openCsv } from './csv.js';
import { openLines } from './lines.js';
import { openPcap } from './pcap.js';
import { openPcapng } from './pcapng.js';
import type { ReadContext, RecordReader } from './record.js';
import { openSaleae } from './saleae.js';
import { isBareMavlink, openTlog } from './tlog.js';

const FORMATS = 'Slotwire reads pcap, pcapng, MAVLink .tlog, candump logs and CSV, each of them plain or gzipped.';
const UNPACK = 'Unpack it first; only gzip is read as it is.';
const CONVERT = 'Convert it with `editcap -F pcapng`.';

/** Files that people bring, by their first bytes. */
const RELATIVES: readonly (readonly [magic: string, what: string, remedy: string])[] = [
  ['PK\x03\x04', 'a zip archive, a workbook or a Saleae session', 'Unpack it, or export the data as CSV.'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook', 'Save it as CSV.'],
  ['\x28\xb5\x2f\xfd', 'packed with zstd', UNPACK],
  ['\xfd7zXZ', 'packed with xz', UNPACK],
  ['BZh', 'packed with bzip2', UNPACK],
  ['\x04\x22\x4d\x18', 'packed with lz4', UNPACK],
  ['\x1f\x8b', 'gzipped twice, or damaged gzip', UNPACK],
  ['snoop\0', 'a snoop capture', CONVERT],
  ['btsnoop\0', 'a btsnoop capture', CONVERT],
  ['GMBU', 'a Network Monitor capture', CONVERT],
  ['LOGG', 'a Vector BLF log', CONVERT],
  ['ULog', 'a PX4 flight log', "Use the ground station's .tlog, which holds what crossed the link."],
  ['\xa3\x95', 'an ArduPilot flight log', "Use the ground station's .tlog, which holds what crossed the link."],
  ['<SALEAE>', "Saleae's binary export", "Export the Async Serial analyzer's table as CSV."],
  ['version https://git-lfs', 'a Git LFS pointer', 'Fetch the file itself with `git lfs pull`.'],
];

/** Chooses a reader by the content. */
export function openReader(input: ByteReader, context: ReadContext): RecordReader {
  const { file, notes } = context;
  const head = Buffer.from(input.peek(2048));
  if (head.length === 0) throw new InputError('trace-empty', notes.list().at(0) ?? 'the file is empty', { file });
  const binary = openPcap(input, context) ?? openPcapng(input, context);
  if (binary) return binary;

  const relative = RELATIVES.find(([magic]) => head.toString('latin1').startsWith(magic));
  if (relative) {
    throw new InputError('trace-unknown-format', `unknown format: this is ${relative[1]}`, {
      file,
      remedy: relative[2],
    });
  }
  const tlog = openTlog(input, context);
  if (tlog) return tlog;
  if (isBareMavlink(head)) {
    const remedy = 'Use the .tlog that the ground station wrote, in which each packet has its time.';
    throw new InputError('trace-no-timestamps', 'these MAVLink packets have no timestamps', { file, remedy });
  }

  const lines = openLines(input, context);
  if (lines?.peek(1000).every((line) => line.trim() === '')) {
    throw new InputError('trace-empty', 'the file is empty but for blank lines', { file });
  }
  const text = lines && (openCandump(lines, context) ?? openSaleae(lines, context) ?? openCsv(lines, context));
  if (text) return text;
  const clue = lines
    ? 'this text has neither CAN frames nor a table with a time and a size column'
    : `it begins with ${head.toString('hex', 0, 8).replace(/..(?!$)/g, '$& ')}`;
  throw new InputError('trace-unknown-format', `unknown format: ${clue}`, { file, remedy: FORMATS });
}
