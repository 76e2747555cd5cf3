/** Builders of capture files, for the example captures, the tests and the benchmark. */

export interface Packet {
  /** In the file's own unit of time. */
  readonly ticks: bigint;
  readonly data: Uint8Array;
  /** The original length, if `data` is only its start. */
  readonly size?: number;
}

/** Writes numbers, blocks and records in one byte order. */
export class Layout {
  constructor(private readonly little: boolean) {}

  words(...values: readonly number[]): Buffer {
    const bytes = Buffer.from(Uint32Array.from(values).buffer);
    return this.little ? bytes : bytes.swap32();
  }

  shorts(...values: readonly number[]): Buffer {
    const bytes = Buffer.from(Uint16Array.from(values).buffer);
    return this.little ? bytes : bytes.swap16();
  }

  pcapHeader(linkType: number, nanoseconds = false): Buffer {
    const magic = nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4;
    return Buffer.concat([this.words(magic), this.shorts(2, 4), this.words(0, 0, 0xffff, linkType)]);
  }

  pcapRecord({ ticks, data, size = data.length }: Packet, nanoseconds = false): Buffer {
    const perSecond = nanoseconds ? 1_000_000_000n : 1_000_000n;
    return Buffer.concat([this.words(Number(ticks / perSecond), Number(ticks % perSecond), data.length, size), data]);
  }

  pcap(linkType: number, packets: readonly Packet[], nanoseconds = false): Buffer {
    const records = packets.map((packet) => this.pcapRecord(packet, nanoseconds));
    return Buffer.concat([this.pcapHeader(linkType, nanoseconds), ...records]);
  }

  block(type: number, ...parts: readonly Uint8Array[]): Buffer {
    const body = pad(Buffer.concat(parts));
    return Buffer.concat([this.words(type, body.length + 12), body, this.words(body.length + 12)]);
  }

  section(): Buffer {
    return this.block(0x0a0d0d0a, this.words(0x1a2b3c4d), this.shorts(1, 0), this.words(-1, -1));
  }

  /** `resolution` is the byte of the if_tsresol option, and `offset` the seconds of if_tsoffset. */
  device(linkType: number, resolution = 6, offset = 0): Buffer {
    const seconds = this.little ? this.words(offset, 0) : this.words(0, offset);
    const options = [this.shorts(9, 1), Buffer.from([resolution, 0, 0, 0]), this.shorts(14, 8), seconds, this.words(0)];
    return this.block(1, this.shorts(linkType, 0), this.words(0), ...options);
  }

  packet(device: number, { ticks, data, size = data.length }: Packet): Buffer {
    return this.block(
      6,
      this.words(device, Number(ticks >> 32n), Number(ticks & 0xffffffffn), data.length, size),
      data,
    );
  }
}

const pad = (bytes: Buffer): Buffer => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);

export const LITTLE = new Layout(true);
export const BIG = new Layout(false);

/** Ticks are microseconds. */
export function tlog(packets: readonly Packet[]): Buffer {
  return Buffer.concat(
    packets.flatMap(({ ticks, data }) => [Buffer.from(ticks.toString(16).padStart(16, '0'), 'hex'), data]),
  );
}
