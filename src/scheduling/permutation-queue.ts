import { Deque } from '../common/deque.js';
import { InputError } from '../common/errors.js';
import type { Frame } from '../wire/frame.js';
import { OpenMessages, type QueuedMessage } from './open-messages.js';
import type { CustomDiscipline, Scheduler } from './scheduler.js';

/** The new order of a queue of `length` messages, as a list of their old positions. Position 0 was just served. */
export type Permutation = (length: number) => readonly number[];

/**
 * A permutation queue (Yates 5.5). A new message goes to the front, and the front message sends a frame. Unless
 * it then leaves, `permute` reorders the queue: a rotation gives round robin, and the identity gives LCFS.
 */
export function permutationQueue(name: string, permute: Permutation): CustomDiscipline {
  return { type: 'custom', name, create: () => new PermutationQueue(name, permute) };
}

class PermutationQueue implements Scheduler {
  private readonly messages = new OpenMessages();
  private readonly queue = new Deque<QueuedMessage>();

  constructor(
    private readonly name: string,
    private readonly permute: Permutation,
  ) {}

  enqueue(frame: Frame): void {
    const message = this.messages.add(frame);
    if (message.frames.length > 1) return;
    if (frame.offset === 0) this.queue.unshift(message);
    else this.queue.push(message);
  }

  dequeue(): Frame | undefined {
    const frames = this.queue.first()?.frames;
    if (!frames) return undefined;
    if (frames.length === 1) this.queue.shift();
    else this.reorder();
    return frames.shift();
  }

  private reorder(): void {
    const { queue } = this;
    const { length } = queue;
    const order = this.permute(length);
    if (!isPermutation(order, length)) {
      throw new InputError('bad-permutation', `scheduler ${this.name} gave no permutation of ${length} messages`, {
        remedy: `Return a list that holds each position from 0 to ${length - 1} once.`,
      });
    }
    for (const position of order) queue.push(queue.at(position) as QueuedMessage);
    for (let old = 0; old < length; old++) queue.shift();
  }
}

function isPermutation(order: readonly number[], length: number): boolean {
  if (!Array.isArray(order) || order.length !== length) return false;
  const seen = new Uint8Array(length);
  for (const position of order) if (Number.isInteger(position)) seen[position] = 1;
  return !seen.includes(0);
}
