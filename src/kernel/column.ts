type Values = Float64Array | Int32Array;
type ValuesType = new (length: number) => Values;

/**
 * A row of numbers for each member of a population, in one typed array that grows on demand. With a large population
 * the cost of reading a number is a cache miss, and the columns of one table share theirs.
 */
export class Table {
  /** For `Column` alone. */
  values: Values;
  private columns = 0;

  private constructor(
    private readonly type: ValuesType,
    readonly width: number,
    rows: number,
  ) {
    this.values = new type(width * rows);
  }

  static float64(width: number, rows = 0): Table {
    return new Table(Float64Array, width, rows);
  }

  static int32(width: number, rows = 0): Table {
    return new Table(Int32Array, width, rows);
  }

  /** Hands out the next of its `width` columns. */
  column(): Column {
    if (this.columns === this.width) throw new RangeError(`a table of width ${this.width} has no more columns`);
    return new Column(this, this.width, this.columns++);
  }

  /** Makes room now, since to grow a large table in a live run would stall it. Rows that stay unset take no memory. */
  reserve(rows: number): void {
    if (rows * this.width > this.values.length) this.resize(rows * this.width);
  }

  /** For `Column` alone. */
  growToHold(place: number): void {
    this.resize(Math.max(place + 1, 2 * this.values.length));
  }

  private resize(length: number): void {
    const grown = new this.type(length);
    grown.set(this.values);
    this.values = grown;
  }
}

/** One number for each member of a population. Unset members are 0. */
export class Column {
  constructor(
    private readonly table: Table,
    private readonly stride: number,
    private readonly offset: number,
  ) {}

  static float64(length = 0): Column {
    return Table.float64(1, length).column();
  }

  static int32(length = 0): Column {
    return Table.int32(1, length).column();
  }

  /** For its whole table. */
  reserve(rows: number): void {
    this.table.reserve(rows);
  }

  get(index: number): number {
    const { values } = this.table;
    const place = index * this.stride + this.offset;
    return place < values.length ? (values[place] as number) : 0;
  }

  set(index: number, value: number): void {
    const place = index * this.stride + this.offset;
    if (place >= this.table.values.length) this.table.growToHold(place);
    this.table.values[place] = value;
  }

  /** Returns the new value. */
  add(index: number, amount: number): number {
    this.set(index, this.get(index) + amount);
    return this.get(index);
  }
}
