import { endpoint, protocolName } from './addresses.js';
import { type FlowTable, UNKNOWN } from './flow-table.js';
import { Fragments, NO_PORTS, type Transport } from './fragments.js';

const AUTHENTICATION = 51;
const FRAGMENT = 44;

/** Hop-by-hop options, routing, destination options and Shim6. */
const isExtension = (protocol: number): boolean =>
  protocol === 0 || protocol === 43 || protocol === 60 || protocol === 140;
const hasPorts = (protocol: number): boolean =>
  protocol === 6 || protocol === 17 || protocol === 33 || protocol === 132 || protocol === 136;

/** Finds the flow of an IP packet from its addresses, protocol and ports. */
export class IpFlows {
  private readonly fragments = new Fragments();
  private readonly transport: Transport = { protocol: 0, ports: NO_PORTS };

  /** `kind` sets the keys of these flows apart from the others in the table. */
  constructor(
    private readonly flows: FlowTable,
    private readonly kind: number,
  ) {}

  /** The captured bytes lie from `start` to `end`. UNKNOWN if they hold no whole IP header. */
  flowOf(view: DataView, start: number, end: number, size: number): number {
    if (start + 20 > end) return UNKNOWN;
    const version = view.getUint8(start) >> 4;
    if (version === 4) {
      this.walkIpv4(view, start, end);
      return this.flow(view, start + 12, 1, size);
    }
    if (version !== 6 || start + 40 > end) return UNKNOWN;
    this.walkIpv6(view, start, end);
    return this.flow(view, start + 8, 4, size);
  }

  private walkIpv4(view: DataView, start: number, end: number): void {
    const protocol = view.getUint8(start + 9);
    const fragment = view.getUint16(start + 6) & 0x3fff;
    const leading = (fragment & 0x1fff) === 0;
    const at = start + 4 * (view.getUint8(start) & 15);
    if (protocol === AUTHENTICATION && leading && at + 2 <= end) {
      this.readTransport(view, view.getUint8(at), at + 8 + 4 * view.getUint8(at + 1), end);
    } else this.readTransport(view, protocol, at, end);
    if (fragment === 0) return;
    const datagram = Fragments.key((protocol << 16) | view.getUint16(start + 4), view, start + 12, 2);
    this.fragments.share(datagram, leading, this.transport);
  }

  /** Passes the extension headers of RFC 8200, section 4. */
  private walkIpv6(view: DataView, start: number, end: number): void {
    let protocol = view.getUint8(start + 6);
    let at = start + 40;
    let datagram: number | undefined;
    let leading = true;
    while (leading && at + 8 <= end) {
      let length = 8;
      if (isExtension(protocol)) length += 8 * view.getUint8(at + 1);
      else if (protocol === AUTHENTICATION) length += 4 * view.getUint8(at + 1);
      else if (protocol === FRAGMENT) {
        datagram = Fragments.key(view.getInt32(at + 4), view, start + 8, 8);
        leading = view.getUint16(at + 2) >> 3 === 0;
      } else break;
      protocol = view.getUint8(at);
      at += length;
    }
    this.readTransport(view, protocol, at, end);
    if (datagram !== undefined) this.fragments.share(datagram, leading, this.transport);
  }

  private readTransport(view: DataView, protocol: number, at: number, end: number): void {
    this.transport.protocol = protocol;
    this.transport.ports = hasPorts(protocol) && at + 4 <= end ? view.getUint32(at) : NO_PORTS;
  }

  /** The source address, of `words` 32-bit words, is at `at`, and the destination follows it. */
  private flow(view: DataView, at: number, words: number, size: number): number {
    const { flows } = this;
    const { protocol, ports } = this.transport;
    flows.begin(this.kind);
    flows.mix(protocol);
    for (let word = 0; word < 2 * words; word++) flows.mix(view.getInt32(at + 4 * word));
    if (ports !== NO_PORTS) flows.mix(ports | 0);
    const flow = flows.find(size);
    if (flow !== UNKNOWN) return flow;
    const from = endpoint(view, at, words, ports === NO_PORTS ? NO_PORTS : ports >>> 16);
    const to = endpoint(view, at + 4 * words, words, ports === NO_PORTS ? NO_PORTS : ports & 0xffff);
    return flows.add(`${protocolName(protocol)} ${from} > ${to}`);
  }
}
