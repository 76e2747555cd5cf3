import { Deque } from '../common/deque.js';
import { type Frame, MAX_FLOWS } from '../wire/frame.js';

/** The frames of one message that wait at a link. It can run empty and fill again while its frames trickle in. */
export class QueuedMessage {
  readonly frames = new Deque<Frame>();

  /** `rank` counts messages in the order of their first frames; 0 is for a message whose start is not known. */
  constructor(readonly rank: number) {}
}

/** An unfinished message with no frame here is remembered until at least this many newer ones have begun. */
const REMEMBERED = 1024;

/** Finds the message that a frame belongs to, in bounded memory even if some messages never end. */
export class OpenMessages {
  private readonly open = new Map<number, QueuedMessage>();
  private begun = 0;
  private sweepAt = 2 * REMEMBERED;

  /** Appends a frame to its message. If that then holds just one frame, it was not waiting before. */
  add(frame: Frame): QueuedMessage {
    const key = frame.seq * MAX_FLOWS + frame.lane;
    const known = frame.offset > 0 ? this.open.get(key) : undefined;
    const message = known ?? new QueuedMessage(frame.offset === 0 ? ++this.begun : 0);
    message.frames.push(frame);
    if (frame.last) {
      if (known) this.open.delete(key);
    } else if (!known) {
      this.open.set(key, message);
      if (this.open.size >= this.sweepAt) this.forgetAbandoned();
    }
    return message;
  }

  private forgetAbandoned(): void {
    for (const [key, { frames, rank }] of this.open) {
      if (frames.length === 0 && rank <= Math.max(0, this.begun - REMEMBERED)) this.open.delete(key);
    }
    this.sweepAt = 2 * Math.max(REMEMBERED, this.open.size);
  }
}
