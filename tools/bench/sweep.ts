import { formatNumber } from '../../src/common/format.js';
import { SLOTWIRE, sideBySide, target } from './measure.js';

const SWEEP = ['sweep', 'tools/bench/tandem.yaml', '--vary', 'scheduler=fcfs,drr,pgps,wf2q', '--seeds', '10'];

export async function bench(): Promise<void> {
  const commands = [1, 2].map((workers) => [
    ...SLOTWIRE,
    ...SWEEP,
    '--duration',
    '240s',
    '--json',
    '--workers',
    `${workers}`,
  ]);
  const [one, two] = sideBySide(commands, 3);
  if (one.stdout !== two.stdout) throw new Error('one worker and two gave different results');
  console.log(
    `  40 runs of the tandem: ${formatNumber(one.seconds)} s on one worker, ${formatNumber(two.seconds)} s on two`,
  );
  target('two workers over one', one.seconds / two.seconds, 'at least', 1.7, '×');
}
