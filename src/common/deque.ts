/** A growable ring: constant time at both ends and by index. */
export class Deque<T> {
  length = 0;
  private items: (T | undefined)[] = [undefined, undefined, undefined, undefined];
  private head = 0;

  push(item: T): void {
    if (this.length === this.items.length) this.grow();
    this.items[(this.head + this.length++) & (this.items.length - 1)] = item;
  }

  unshift(item: T): void {
    if (this.length === this.items.length) this.grow();
    this.head = (this.head - 1) & (this.items.length - 1);
    this.items[this.head] = item;
    this.length++;
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.items[this.head];
    this.items[this.head] = undefined;
    this.head = (this.head + 1) & (this.items.length - 1);
    this.length--;
    return item;
  }

  pop(): T | undefined {
    if (this.length === 0) return undefined;
    const index = (this.head + --this.length) & (this.items.length - 1);
    const item = this.items[index];
    this.items[index] = undefined;
    return item;
  }

  first(): T | undefined {
    return this.items[this.head];
  }

  at(index: number): T | undefined {
    return index >= 0 && index < this.length ? this.items[(this.head + index) & (this.items.length - 1)] : undefined;
  }

  private grow(): void {
    this.items = Array.from({ length: this.items.length * 2 }, (_, index) => this.at(index));
    this.head = 0;
  }
}
