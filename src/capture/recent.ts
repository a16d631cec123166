/** A map with a limit on its total weight. What was set longest ago goes first. */
export class Recent<Value> {
  private readonly entries = new Map<string, { value: Value; weight: number; age: number }>();
  private weight = 0;
  private clock = 0;

  constructor(
    private readonly maxWeight: number,
    private readonly evicted: (value: Value) => void = () => {},
  ) {}

  get(key: string): Value | undefined {
    return this.entries.get(key)?.value;
  }

  set(key: string, value: Value, weight = 1): void {
    this.weight += weight - (this.entries.get(key)?.weight ?? 0);
    this.entries.set(key, { value, weight, age: this.clock++ });
    if (this.weight <= this.maxWeight) return;
    // A quarter at a time, which pays for the sorting.
    for (const [oldKey, old] of [...this.entries].sort(([, a], [, b]) => a.age - b.age)) {
      if (this.weight <= 0.75 * this.maxWeight) return;
      this.delete(oldKey);
      this.evicted(old.value);
    }
  }

  delete(key: string): void {
    this.weight -= this.entries.get(key)?.weight ?? 0;
    this.entries.delete(key);
  }

  evictAll(): void {
    for (const { value } of this.entries.values()) this.evicted(value);
    this.entries.clear();
    this.weight = 0;
  }
}
