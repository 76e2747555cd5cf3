import { type Lane, type Model, type Queue, queueName } from './model.js';
import { isKnown } from './reasons.js';
import { backlogAt } from './route.js';
import { hasFaults } from './server.js';

const framesAt = (lane: Lane): number =>
  isKnown(lane) ? Math.floor(backlogAt(lane) / lane.flow.smallestFrame + 1e-9) : Infinity;

/** For each link direction that can lose frames although every flow's buffer is large enough: why. */
export function lossesOf({ scenario, queues }: Model): Map<Queue, string> {
  const boards = new Map(scenario.nodes.flatMap(({ name, board }) => (board ? [[name, board] as const] : [])));
  const pooled = new Map<string, number>();
  for (const { from, lanes } of queues) {
    if (boards.has(from))
      pooled.set(
        from,
        lanes.reduce((sum, lane) => sum + framesAt(lane), pooled.get(from) ?? 0),
      );
  }

  const lossAt = (queue: Queue): string | undefined => {
    const { link, from, to } = queue;
    const [sender, receiver] = [boards.get(from), boards.get(to)];
    if (hasFaults(link)) return `the faults of ${queueName(queue)} can lose frames`;
    if (link.scheduler.type === 'message-rr' && link.scheduler.maxMessages !== undefined) {
      return `maxMessages on ${queueName(queue)} can block messages`;
    }
    if (receiver && Math.ceil((receiver.tick * link.lineRate) / 1e9) > receiver.fifo) {
      return `the UART of ${to} can overrun between two ticks of its main loop`;
    }
    if (sender && (pooled.get(from) ?? 0) > sender.frames) {
      return `the flows that leave ${from} can need more than its pool of ${sender.frames} frames`;
    }
    return undefined;
  };
  return new Map(queues.flatMap((queue) => [lossAt(queue)].flatMap((loss) => (loss ? [[queue, loss] as const] : []))));
}
