import { formatNanos } from '../../common/format.js';
import type { SchedulerSpec } from '../../scheduling/scheduler.js';
import { fullFrameCost } from '../../wire/cost.js';
import type { SchedulerEntry } from '../format/link.js';
import { outOfRange } from '../format/scalars.js';
import { fail, type Path } from '../problem.js';
import { inBytes } from '../units.js';
import type { Cable } from './links.js';
import { wholePayload } from './sizes.js';
import { frameNanos, timeText } from './slots.js';

const LEAST_FRAMES_A_PERIOD = 8;

/** One period for the whole network, in which the slowest link could send a full frame for each of `lanes` flows. */
export function defaultPeriod(cables: readonly Cable[], slot: number | undefined, lanes: number): number {
  return Math.max(LEAST_FRAMES_A_PERIOD, lanes) * (slot ?? Math.max(...cables.map(frameNanos)));
}

function checkPeriod(period: number, cable: Cable, slot: number | undefined, path: Path): number {
  if (slot !== undefined && period % slot !== 0) {
    const slots = Math.max(1, Math.round(period / slot));
    fail(
      path,
      'mismatch',
      `${formatNanos(period)} is not a whole number of slots of ${timeText(slot)}`,
      `Use ${timeText(slots * slot)}, which is ${slots}.`,
    );
  }
  if (period < frameNanos(cable)) {
    fail(
      path,
      'too-small',
      `${formatNanos(period)} is too short for a full frame`,
      `Use at least ${timeText(frameNanos(cable))}.`,
    );
  }
  return period;
}

export function buildScheduler(
  entry: SchedulerEntry,
  cable: Cable,
  timing: { readonly slot: number | undefined; readonly period: number },
  path: Path,
): SchedulerSpec {
  const { mtu } = cable.tariff;
  switch (entry.type) {
    case 'drr': {
      if (entry.quantum === undefined) return { type: 'drr' };
      const quantum = inBytes(entry.quantum, fullFrameCost(cable.tariff));
      return quantum >= 1 ? { type: 'drr', quantum } : outOfRange([...path, 'quantum'], `${quantum} B`, 'at least 1 B');
    }
    case 'stop-and-go':
      return {
        type: entry.type,
        period: checkPeriod(entry.period ?? timing.period, cable, timing.slot, [...path, 'period']),
      };
    case 'fifo-rr': {
      const quantum = entry.quantum ? wholePayload(entry.quantum, mtu, [...path, 'quantum']) : mtu;
      const firstQuantum = entry.firstQuantum
        ? [entry.firstQuantum]
            .flat()
            .map((amount, stage) =>
              wholePayload(amount, mtu, [
                ...path,
                'firstQuantum',
                ...(Array.isArray(entry.firstQuantum) ? [stage] : []),
              ]),
            )
        : [Math.max(1, Math.floor(quantum / 3))];
      return { type: entry.type, firstQuantum, quantum, per: entry.per };
    }
    default:
      return entry;
  }
}
