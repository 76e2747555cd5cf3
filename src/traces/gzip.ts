import zlib from 'node:zlib';
import { Gunzip } from 'fflate';
import type { Pull } from './byte-reader.js';
import type { Notes } from './notes.js';
import { NO_BYTES } from './record.js';

export type ReadAt = (target: Uint8Array, position: number) => number;

/** Deflate expands at most 1032 times, so one step gives no more than 8 MiB. */
const STEP_BYTES = 8000;
const TRAILER_BYTES = 8;

export function isGzip(readAt: ReadAt): boolean {
  const magic = new Uint8Array(3);
  readAt(magic, 0);
  return magic[0] === 0x1f && magic[1] === 0x8b && magic[2] === 8;
}

/** Unpacks gzip (RFC 1952) as it is read. Damage ends the stream with a note, so that what is whole can be used. */
export function gunzip(readAt: ReadAt, notes: Notes): Pull {
  const ready: Uint8Array[] = [];
  let position = 0;
  let ended = false;
  let length = 0;
  let crc = 0;

  // fflate does not check a member's trailer. Early releases of Node 20 have no crc32, and check only the length.
  const checkTrailer = (end: number): void => {
    const trailer = Buffer.alloc(TRAILER_BYTES);
    readAt(trailer, Math.max(0, end - TRAILER_BYTES));
    if (trailer.readUInt32LE(4) !== length % 2 ** 32 || ('crc32' in zlib && trailer.readUInt32LE(0) !== crc)) {
      notes.add(
        'gzip',
        `the gzip checksum before offset ${end} is wrong or missing: the data may be damaged or truncated`,
      );
    }
    length = 0;
    crc = 0;
  };
  const inflater = new Gunzip((chunk) => {
    if (chunk.length === 0) return;
    length += chunk.length;
    crc = zlib.crc32?.(chunk, crc) ?? 0;
    ready.push(chunk);
  });
  inflater.onmember = checkTrailer;

  const step = (): void => {
    const packed = new Uint8Array(STEP_BYTES);
    const count = readAt(packed, position);
    ended = count === 0;
    try {
      inflater.push(packed.subarray(0, count), ended);
      if (ended) checkTrailer(position);
    } catch {
      const problem = ended ? 'is truncated at' : 'is damaged after';
      notes.add('gzip', `the gzip data ${problem} offset ${position}; what comes before was read`);
      ended = true;
    }
    position += count;
  };

  let current = NO_BYTES;
  return (target) => {
    while (current.length === 0 && (ready.length > 0 || !ended)) {
      if (ready.length === 0) step();
      current = ready.shift() ?? NO_BYTES;
    }
    const count = Math.min(target.length, current.length);
    target.set(current.subarray(0, count));
    current = current.subarray(count);
    return count;
  };
}
