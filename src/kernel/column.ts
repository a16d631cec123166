type Values = Float64Array | Int32Array | Uint8Array;
type ValuesType = new (length: number) => Values;

/** One number for each member of a population, in a typed array that grows on demand. Unset members are 0. */
export class Column {
  private values: Values;

  private constructor(
    private readonly type: ValuesType,
    length: number,
  ) {
    this.values = new type(length);
  }

  static float64(length = 0): Column {
    return new Column(Float64Array, length);
  }

  static int32(length = 0): Column {
    return new Column(Int32Array, length);
  }

  static uint8(length = 0): Column {
    return new Column(Uint8Array, length);
  }

  get(index: number): number {
    return index < this.values.length ? (this.values[index] as number) : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.values.length) {
      const grown = new this.type(Math.max(index + 1, 2 * this.values.length));
      grown.set(this.values);
      this.values = grown;
    }
    this.values[index] = value;
  }

  /** Returns the new value. */
  add(index: number, amount: number): number {
    this.set(index, this.get(index) + amount);
    return this.get(index);
  }
}
