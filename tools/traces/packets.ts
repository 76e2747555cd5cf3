/** Builders of packets, for the example captures, the tests and the benchmark. */

export const be16 = (value: number): Buffer => Buffer.from([value >> 8, value]);

const IPV4_HEADER_BYTES = 20;

function internetChecksum(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  return ~(sum % 0xffff || 0xffff) & 0xffff;
}

export function udp(from: number, to: number, payload: Uint8Array): Buffer {
  return Buffer.concat([be16(from), be16(to), be16(8 + payload.length), be16(0), payload]);
}

export function tcp(from: number, to: number, payload: Uint8Array): Buffer {
  return Buffer.concat([
    be16(from),
    be16(to),
    Buffer.alloc(8),
    Buffer.from([0x50, 0x10, 0xff, 0xff, 0, 0, 0, 0]),
    payload,
  ]);
}

/** `fragment` is the header's word of flags and offset. */
export function ipv4(from: string, to: string, protocol: number, body: Uint8Array, fragment = 0): Buffer {
  const addresses = `${from}.${to}`.split('.').map(Number);
  const lead = [be16(0x4500), be16(IPV4_HEADER_BYTES + body.length), be16(1), be16(fragment)];
  const header = Buffer.concat([...lead, Buffer.from([64, protocol, 0, 0, ...addresses])]);
  header.writeUInt16BE(internetChecksum(header), 10);
  return Buffer.concat([header, body]);
}

/** Between two hosts of 2001:db8::/64. */
export function ipv6(from: number, to: number, nextHeader: number, body: Uint8Array): Buffer {
  const address = (host: number): Buffer => Buffer.concat([be16(0x2001), be16(0xdb8), Buffer.alloc(10), be16(host)]);
  return Buffer.concat([
    be16(0x6000),
    be16(0),
    be16(body.length),
    Buffer.from([nextHeader, 64]),
    address(from),
    address(to),
    body,
  ]);
}

export function ethernet(type: number, body: Uint8Array): Buffer {
  return Buffer.concat([Buffer.from('020000000002020000000001', 'hex'), be16(type), body]);
}

export interface MavlinkPacket {
  readonly version: 1 | 2;
  readonly system: number;
  readonly component: number;
  readonly message: number;
  readonly payload: Uint8Array;
  readonly seq?: number;
  /** The message's CRC_EXTRA in its dialect. */
  readonly crcSeed?: number;
  readonly signed?: boolean;
}

export function mavlink({
  version,
  system,
  component,
  message,
  payload,
  seq = 0,
  crcSeed = 0,
  signed,
}: MavlinkPacket): Buffer {
  const header =
    version === 1
      ? [0xfe, payload.length, seq, system, component, message]
      : [0xfd, payload.length, signed ? 1 : 0, 0, seq, system, component, message, message >> 8, message >> 16];
  const packet = Buffer.concat([Buffer.from(header), payload]);
  let crc = 0xffff;
  for (const byte of [...packet.subarray(1), crcSeed]) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0x8408 : 0);
  }
  return Buffer.concat([packet, be16(crc).reverse(), Buffer.alloc(signed ? 13 : 0, 0xfd)]);
}
