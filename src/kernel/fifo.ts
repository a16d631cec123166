/** A first-in, first-out queue whose `shift` stays cheap at any length, which an array's does not. */
export class Fifo<T> {
  /** A ring whose length is a power of two. */
  private items: (T | undefined)[] = [undefined];
  private head = 0;
  private count = 0;

  get length(): number {
    return this.count;
  }

  push(item: T): void {
    const { items, head, count } = this;
    if (count === items.length) {
      this.items = [...items.slice(head), ...items.slice(0, head), ...new Array<undefined>(count)];
      this.head = 0;
    }
    this.items[(this.head + this.count++) & (this.items.length - 1)] = item;
  }

  peek(): T | undefined {
    return this.items[this.head];
  }

  shift(): T | undefined {
    if (this.count === 0) return undefined;
    const item = this.items[this.head];
    this.items[this.head] = undefined;
    this.head = (this.head + 1) & (this.items.length - 1);
    this.count--;
    return item;
  }
}
