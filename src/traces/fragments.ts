const CELL_BITS = 12;

/** What an IP packet carries. */
export interface Transport {
  protocol: number;
  /** Both ports in one word, or NO_PORTS. */
  ports: number;
}

export const NO_PORTS = -1;

/** Only a datagram's first fragment has the transport header. This remembers recent ones for the other fragments. */
export class Fragments {
  private readonly datagrams = new Float64Array(2 ** CELL_BITS).fill(Number.NaN);
  private readonly protocols = new Uint8Array(2 ** CELL_BITS);
  private readonly ports = new Float64Array(2 ** CELL_BITS);

  /** A datagram is known by its identification and both addresses (RFC 791; RFC 8200, 4.5), `words` words from `at`. */
  static key(identification: number, view: DataView, at: number, words: number): number {
    let key = identification;
    for (let word = 0; word <= words; word++) {
      key = Math.imul(key, 0x9e3779b1);
      key ^= (key >>> 15) ^ (word < words ? view.getInt32(at + 4 * word) : 0);
    }
    return key;
  }

  /** Remembers the transport of a `leading` fragment, and corrects that of any other. */
  share(datagram: number, leading: boolean, transport: Transport): void {
    const cell = datagram >>> (32 - CELL_BITS);
    if (leading) {
      this.datagrams[cell] = datagram;
      this.protocols[cell] = transport.protocol;
      this.ports[cell] = transport.ports;
    } else if (this.datagrams[cell] === datagram) {
      transport.protocol = this.protocols[cell];
      transport.ports = this.ports[cell];
    } else transport.ports = NO_PORTS;
  }
}
