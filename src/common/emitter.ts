import { Observable, type Subscriber } from 'rxjs';

/** A Subject for the per-frame path: RxJS's own allocates a closure and an iterator for every value. */
export class Emitter<T> extends Observable<T> {
  /** False while nobody listens, so that an event need not be built. */
  observed = false;
  private subscribers: readonly Subscriber<T>[] = [];
  private ended = false;

  constructor() {
    super((subscriber) => {
      if (this.ended) return subscriber.complete();
      this.replace([...this.subscribers, subscriber]);
      return () => this.replace(this.subscribers.filter((other) => other !== subscriber));
    });
  }

  next(value: T): void {
    const subscribers = this.subscribers;
    for (let index = 0; index < subscribers.length; index++) subscribers[index].next(value);
  }

  complete(): void {
    this.ended = true;
    for (const subscriber of this.subscribers) subscriber.complete();
  }

  private replace(subscribers: readonly Subscriber<T>[]): void {
    this.subscribers = subscribers;
    this.observed = subscribers.length > 0;
  }
}
