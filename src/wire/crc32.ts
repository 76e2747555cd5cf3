/** Four tables of 256: what a byte adds to the remainder when 0, 1, 2 or 3 more bytes follow it. */
const TABLE = new Int32Array(4 * 256);
for (let index = 0; index < TABLE.length; index++) {
  let remainder = index < 256 ? index : TABLE[index - 256];
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
  TABLE[index] = remainder;
}

/** The CRC-32 of Ethernet and zlib, as a signed word. `zlib.crc32` is missing from early releases of Node 20. */
export function crc32(bytes: Uint8Array, start: number, end: number): number {
  const table = TABLE;
  let crc = -1;
  let index = start;
  for (; index + 4 <= end; index += 4) {
    crc =
      table[768 + ((crc ^ bytes[index]) & 0xff)] ^
      table[512 + (((crc >>> 8) ^ bytes[index + 1]) & 0xff)] ^
      table[256 + (((crc >>> 16) ^ bytes[index + 2]) & 0xff)] ^
      table[(crc >>> 24) ^ bytes[index + 3]];
  }
  for (; index < end; index++) crc = table[(crc ^ bytes[index]) & 0xff] ^ (crc >>> 8);
  return ~crc;
}
