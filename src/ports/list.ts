import { readdirSync, readFileSync } from 'node:fs';

export interface PortInfo {
  readonly path: string;
  readonly manufacturer: string | null;
  readonly serialNumber: string | null;
  readonly vendorId: string | null;
  readonly productId: string | null;
}

type Found = { readonly path: string } & Partial<Record<Exclude<keyof PortInfo, 'path'>, string>>;

/** `serialport` asks udevadm, which containers and small systems lack; the kernel's own list has the paths. */
function listFromSysfs(): Found[] {
  const present = (name: string): boolean =>
    /^tty(USB|ACM|AMA)\d/.test(name) ||
    (/^ttyS\d/.test(name) && readFileSync(`/sys/class/tty/${name}/type`, 'utf8').trim() !== '0');
  try {
    return readdirSync('/sys/class/tty')
      .filter(present)
      .map((name) => ({ path: `/dev/${name}` }));
  } catch {
    return [];
  }
}

/** The serial ports of this computer. None is opened. */
export async function listPorts(): Promise<PortInfo[]> {
  const { SerialPort } = await import('serialport');
  const found: Found[] = await SerialPort.list().catch(listFromSysfs);
  return found.map(({ path, manufacturer, serialNumber, vendorId, productId }) => ({
    path,
    manufacturer: manufacturer ?? null,
    serialNumber: serialNumber ?? null,
    vendorId: vendorId ?? null,
    productId: productId ?? null,
  }));
}
