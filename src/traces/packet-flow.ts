import { endpoint, etherTypeName, hex, macAddress, protocolName } from './addresses.js';
import { type FlowTable, UNKNOWN } from './flow-table.js';

/** From the tcpdump project's list of link-layer header types. */
const LINK = {
  bsdLoopback: 0,
  ethernet: 1,
  ppp: 9,
  rawOnMostSystems: 12,
  rawOnOpenBsd: 14,
  pppHdlc: 50,
  pppoe: 51,
  raw: 101,
  ciscoHdlc: 104,
  openBsdLoopback: 108,
  cookedV1: 113,
  pppWithDirection: 204,
  ipv4: 228,
  ipv6: 229,
  cookedV2: 276,
} as const;

const KEY = { ip: 1, ether: 2, ppp: 3, interface: 4 } as const;
const FRAGMENT_CELLS = 1024;
const NO_PORTS = -1;

const isVlan = (type: number): boolean => type === 0x8100 || type === 0x88a8 || type === 0x9100;
const isIpFamily = (family: number): boolean =>
  family === 2 || family === 10 || family === 23 || family === 24 || family === 28 || family === 30;
const hasPorts = (protocol: number): boolean =>
  protocol === 6 || protocol === 17 || protocol === 33 || protocol === 132 || protocol === 136;

/** Finds the flow of a captured packet from its headers. The private methods return UNKNOWN if they cannot tell. */
export class PacketFlows {
  private view: DataView = new DataView(new ArrayBuffer(0));
  private end = 0;
  private size = 0;
  /** Only a datagram's first fragment has ports. These remember them for the others. */
  private readonly datagrams = new Int32Array(FRAGMENT_CELLS);
  private readonly datagramPorts = new Float64Array(FRAGMENT_CELLS).fill(NO_PORTS);

  constructor(private readonly flows: FlowTable) {}

  /** The packet's captured bytes lie in `view` from `start` to `end`; `size` is its original length. */
  flowOf(linkType: number, device: number, view: DataView, start: number, end: number, size: number): number {
    this.view = view;
    this.end = end;
    this.size = size;
    const found = this.link(linkType, start);
    if (found !== UNKNOWN) return found;
    this.flows.begin(KEY.interface);
    this.flows.mix(device);
    const flow = this.flows.find(size);
    return flow === UNKNOWN ? this.flows.add(`interface ${device}`) : flow;
  }

  private link(linkType: number, at: number): number {
    const { view } = this;
    const length = this.end - at;
    switch (linkType) {
      case LINK.ethernet:
        return length < 14 ? UNKNOWN : this.ether(view.getUint16(at + 12), at + 14, at + 6, 6, at);
      case LINK.cookedV1:
        return length < 16 ? UNKNOWN : this.ether(view.getUint16(at + 14), at + 16, at + 6, view.getUint16(at + 4), -1);
      case LINK.cookedV2:
        return length < 20 ? UNKNOWN : this.ether(view.getUint16(at), at + 20, at + 12, view.getUint8(at + 11), -1);
      case LINK.bsdLoopback:
      case LINK.openBsdLoopback:
        // The family is in the byte order of the machine that captured, which need not be the file's.
        return length >= 4 && isIpFamily(view.getUint8(at) | view.getUint8(at + 3)) ? this.ip(at + 4) : UNKNOWN;
      case LINK.raw:
      case LINK.rawOnMostSystems:
      case LINK.rawOnOpenBsd:
      case LINK.ipv4:
      case LINK.ipv6:
        return this.ip(at);
      case LINK.ppp:
      case LINK.pppHdlc:
      case LINK.ciscoHdlc:
        return this.ppp(at);
      case LINK.pppWithDirection:
        return this.ppp(at + 1);
      case LINK.pppoe:
        return this.ppp(at + 6);
      default:
        return UNKNOWN;
    }
  }

  /** `to` is negative where the header has no destination address. */
  private ether(outerType: number, payload: number, from: number, addressBytes: number, to: number): number {
    const { view, flows, end } = this;
    let type = outerType;
    let at = payload;
    for (; isVlan(type) && at + 4 <= end; at += 4) type = view.getUint16(at + 2);
    let found = UNKNOWN;
    if (type === 0x0800 || type === 0x86dd) found = this.ip(at);
    else if (type === 0x8864) found = this.ppp(at + 6);
    else if (type === 0x8847) found = this.mpls(at);
    if (found !== UNKNOWN) return found;

    const length = Math.min(addressBytes, 8);
    flows.begin(KEY.ether);
    flows.mix(Math.max(type, 1500));
    for (let index = 0; index < length; index++) flows.mix(view.getUint8(from + index));
    for (let index = 0; to >= 0 && index < length; index++) flows.mix(view.getUint8(to + index));
    const flow = flows.find(this.size);
    if (flow !== UNKNOWN) return flow;
    const source = `${etherTypeName(type)} ${macAddress(view, from, length)}`.trimEnd();
    return flows.add(to < 0 ? source : `${source} > ${macAddress(view, to, length)}`);
  }

  private mpls(start: number): number {
    for (let at = start; at + 4 <= this.end; at += 4) if (this.view.getUint8(at + 2) & 1) return this.ip(at + 4);
    return UNKNOWN;
  }

  /** RFC 1661 and 1662: address and control may be left out, and the protocol shortened to one byte. */
  private ppp(start: number): number {
    const { view, flows } = this;
    if (start + 4 > this.end) return UNKNOWN;
    const lead = view.getUint16(start);
    if (lead === 0x0f00 || lead === 0x8f00) return this.ether(view.getUint16(start + 2), start + 4, start, 0, -1);
    const at = lead === 0xff03 ? start + 2 : start;
    const short = view.getUint8(at) & 1;
    const protocol = short ? view.getUint8(at) : view.getUint16(at);
    if (protocol === 0x21 || protocol === 0x57) return this.ip(at + 2 - short);
    flows.begin(KEY.ppp);
    flows.mix(protocol);
    const flow = flows.find(this.size);
    return flow === UNKNOWN ? flows.add(`ppp-${hex(protocol, 4)}`) : flow;
  }

  private ip(start: number): number {
    const { view, end } = this;
    if (start + 20 > end) return UNKNOWN;
    const first = view.getUint8(start);
    if (first >> 4 === 4) {
      const protocol = view.getUint8(start + 9);
      const fragment = view.getUint16(start + 6) & 0x3fff;
      let ports = this.ports(protocol, start + 4 * (first & 15));
      if (fragment !== 0) {
        const datagram =
          view.getUint16(start + 4) ^ Math.imul(view.getInt32(start + 12), 31) ^ view.getInt32(start + 16);
        ports = this.fragmentPorts(datagram, fragment === 0x2000, ports);
      }
      return this.transport(protocol, start + 12, 1, ports);
    }
    return first >> 4 === 6 && start + 40 <= end ? this.ipv6(start) : UNKNOWN;
  }

  /** Walks the extension headers of RFC 8200, section 4. */
  private ipv6(start: number): number {
    const { view } = this;
    let protocol = view.getUint8(start + 6);
    let at = start + 40;
    let datagram: number | undefined;
    let leading = true;
    while (leading && at + 8 <= this.end) {
      let length = 8;
      if (protocol === 0 || protocol === 43 || protocol === 60) length += 8 * view.getUint8(at + 1);
      else if (protocol === 51) length += 4 * view.getUint8(at + 1);
      else if (protocol === 44) {
        datagram = view.getInt32(at + 4) ^ view.getInt32(start + 20);
        leading = view.getUint16(at + 2) >> 3 === 0;
      } else break;
      protocol = view.getUint8(at);
      at += length;
    }
    const ports = this.ports(protocol, at);
    const shared = datagram === undefined ? ports : this.fragmentPorts(datagram, leading, ports);
    return this.transport(protocol, start + 8, 4, shared);
  }

  private ports(protocol: number, at: number): number {
    return hasPorts(protocol) && at + 4 <= this.end ? this.view.getUint32(at) : NO_PORTS;
  }

  private fragmentPorts(datagram: number, leading: boolean, ports: number): number {
    const cell = Math.imul(datagram, 0x9e3779b1) >>> 22;
    if (leading) {
      this.datagrams[cell] = datagram;
      this.datagramPorts[cell] = ports;
    }
    return this.datagrams[cell] === datagram ? this.datagramPorts[cell] : NO_PORTS;
  }

  /** The source address, of `words` 32-bit words, is at `at`, and the destination follows it. */
  private transport(protocol: number, at: number, words: number, ports: number): number {
    const { view, flows } = this;
    flows.begin(KEY.ip);
    flows.mix(protocol);
    for (let word = 0; word < 2 * words; word++) flows.mix(view.getInt32(at + 4 * word));
    if (ports !== NO_PORTS) flows.mix(ports | 0);
    const flow = flows.find(this.size);
    if (flow !== UNKNOWN) return flow;
    const from = endpoint(view, at, words, ports === NO_PORTS ? NO_PORTS : ports >>> 16);
    const to = endpoint(view, at + 4 * words, words, ports === NO_PORTS ? NO_PORTS : ports & 0xffff);
    return flows.add(`${protocolName(protocol)} ${from} > ${to}`);
  }
}
