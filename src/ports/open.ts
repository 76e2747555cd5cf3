import { parsePortAddress } from './address.js';
import type { OpenChannel } from './channel.js';
import { ChannelPort } from './channel-port.js';
import { listPorts } from './list.js';
import type { Port } from './port.js';
import { findUsbPort, type SerialOptions, serialChannels } from './serial.js';
import type { UartSpec } from './spec.js';
import { tcpChannels } from './tcp.js';

export function channelsFor(text: string, uart: UartSpec | undefined): OpenChannel {
  const address = parsePortAddress(text);
  if (address.type === 'tcp') return tcpChannels(address);
  if (address.type === 'path') return serialChannels(async () => address.path, uart);
  return serialChannels(async () => findUsbPort(address.serialNumber, await listPorts()), uart);
}

/** Opens a device path, `usb:SERIAL` or `tcp://host:port`. */
export async function openPort(address: string, options: SerialOptions): Promise<Port> {
  return ChannelPort.open(address, channelsFor(address, options.uart), options);
}
