import { permutationQueue } from '../../src/scheduling/permutation-queue.js';
import type { SchedulerSpec } from '../../src/scheduling/scheduler.js';

export const positions = (length: number) => Array.from({ length }, (_, position) => position);

/** Every discipline in every mode. */
export const SPECS: Record<string, SchedulerSpec> = {
  fcfs: { type: 'fcfs' },
  rr: { type: 'rr' },
  pgps: { type: 'pgps' },
  wf2q: { type: 'wf2q' },
  wrr: { type: 'wrr' },
  drr: { type: 'drr' },
  'drr with a small quantum': { type: 'drr', quantum: 3 },
  priority: { type: 'priority' },
  'virtual-clock': { type: 'virtual-clock' },
  'stop-and-go': { type: 'stop-and-go', period: 50_000 },
  lcfs: { type: 'lcfs' },
  'message-rr front': { type: 'message-rr', arrivals: 'front', groups: false },
  'message-rr back': { type: 'message-rr', arrivals: 'back', groups: false },
  'message-rr front with groups': { type: 'message-rr', arrivals: 'front', groups: true },
  'message-rr back with groups': { type: 'message-rr', arrivals: 'back', groups: true },
  'message-rr with blocking': { type: 'message-rr', arrivals: 'front', groups: true, maxMessages: 3 },
  'fifo-rr per message': { type: 'fifo-rr', firstQuantum: [3], quantum: 8, per: 'message' },
  'fifo-rr per flow': { type: 'fifo-rr', firstQuantum: [3], quantum: 8, per: 'flow' },
  'fifo-rr per message in stages': { type: 'fifo-rr', firstQuantum: [2, 11, 5], quantum: 21, per: 'message' },
  'fifo-rr per flow in stages': { type: 'fifo-rr', firstQuantum: [2, 11, 5], quantum: 21, per: 'flow' },
  'a permutation queue': permutationQueue('reverse', (length) => positions(length).reverse()),
};
