import { existsSync, readdirSync, readFileSync } from 'node:fs';

export interface PortInfo {
  readonly path: string;
  readonly manufacturer: string | null;
  readonly serialNumber: string | null;
  readonly vendorId: string | null;
  readonly productId: string | null;
}

type Found = { readonly path: string } & Partial<Record<Exclude<keyof PortInfo, 'path'>, string>>;

/** An attribute of the USB device behind a terminal: one level up for a CDC port, two for an adapter chip. */
function usbAttribute(name: string, attribute: string): string | undefined {
  const device = ['..', '../..'].map((up) => `/sys/class/tty/${name}/device/${up}`);
  const folder = device.find((path) => existsSync(`${path}/idVendor`));
  const file = `${folder}/${attribute}`;
  return folder && existsSync(file) ? readFileSync(file, 'utf8').trim() : undefined;
}

/** `serialport` asks udevadm, which containers and small systems lack; the kernel's own list needs nothing. */
function listFromSysfs(): Found[] {
  const present = (name: string): boolean =>
    /^tty(USB|ACM|AMA)\d/.test(name) ||
    (/^ttyS\d/.test(name) && readFileSync(`/sys/class/tty/${name}/type`, 'utf8').trim() !== '0');
  try {
    return readdirSync('/sys/class/tty')
      .filter(present)
      .map((name) => ({
        path: `/dev/${name}`,
        manufacturer: usbAttribute(name, 'manufacturer'),
        serialNumber: usbAttribute(name, 'serial'),
        vendorId: usbAttribute(name, 'idVendor'),
        productId: usbAttribute(name, 'idProduct'),
      }));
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
