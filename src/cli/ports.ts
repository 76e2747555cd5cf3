import { Command } from 'commander';
import { listPorts } from '../ports/list.js';
import { table } from '../report/table.js';
import { jsonOption } from './shared/options.js';
import { printJson } from './shared/output.js';

async function list(flags: { readonly json?: boolean }): Promise<void> {
  const ports = await listPorts();
  if (flags.json) return printJson({ ports });
  const rows = ports.map(({ path, manufacturer, serialNumber, vendorId, productId }) => [
    path,
    manufacturer ?? '',
    serialNumber ?? '',
    vendorId ? `${vendorId}:${productId}` : '',
  ]);
  console.log(
    rows.length > 0
      ? table(['port', 'manufacturer', 'serial number', 'USB id'], rows)
      : 'No serial ports found. `--ports pty` runs a scenario on pseudo-terminals instead.',
  );
}

export function command(): Command {
  return new Command('ports')
    .description('List the serial ports of this computer.')
    .addOption(jsonOption())
    .addHelpText('after', '\nExample:\n  slotwire ports')
    .action(list);
}
