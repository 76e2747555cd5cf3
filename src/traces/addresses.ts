const IP_PROTOCOLS: Readonly<Record<number, string>> = {
  1: 'icmp',
  2: 'igmp',
  6: 'tcp',
  17: 'udp',
  33: 'dccp',
  47: 'gre',
  50: 'esp',
  58: 'icmpv6',
  89: 'ospf',
  132: 'sctp',
  136: 'udplite',
};

export const protocolName = (protocol: number): string => IP_PROTOCOLS[protocol] ?? `ip-${protocol}`;

export const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');

/** Values up to 1500 in an Ethernet header are lengths, and an LLC header follows. */
export const etherTypeName = (type: number): string =>
  type <= 1500 ? 'llc' : type === 0x0806 ? 'arp' : `ether-${hex(type, 4)}`;

export const macAddress = (view: DataView, at: number, length: number): string =>
  Array.from({ length }, (_, index) => hex(view.getUint8(at + index), 2)).join('-');

/** An address of one or four 32-bit words, with its port unless that is negative. IPv6 follows RFC 5952. */
export function endpoint(view: DataView, at: number, words: number, port: number): string {
  const suffix = port < 0 ? '' : `:${port}`;
  if (words === 1) return [0, 1, 2, 3].map((index) => view.getUint8(at + index)).join('.') + suffix;
  const groups = Array.from({ length: 8 }, (_, index) => view.getUint16(at + 2 * index).toString(16));
  return new URL(`http://[${groups.join(':')}]`).hostname + suffix;
}
