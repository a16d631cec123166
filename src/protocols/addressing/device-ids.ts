import { InputError } from "../../kernel/errors.js";

/** A pattern such as `ABC{n:08}`, or the ids of an inventory. */
export type IdSource = { pattern: string; count: number } | { list: readonly string[] };

export interface DeviceIds {
  readonly count: number;
  /** Devices are indexed from 0, and numbered from 1. */
  at(index: number): string;
  indexOf(id: string): number | undefined;
  /** A pattern goes on to cover at least this many. A list stays as it is. */
  grow(count: number): void;
}

const PATTERN = /^([^{}]*)\{n(?::0?(\d{1,2}))?\}([^{}]*)$/;

/** Computes its ids, so that a million of them take no memory. */
class PatternIds implements DeviceIds {
  private readonly prefix: string;
  private readonly width: number;
  private readonly suffix: string;
  /** One message asks for the same id several times over. */
  private lastIndex = -1;
  private lastId = "";

  constructor(
    pattern: string,
    public count: number,
  ) {
    const match = PATTERN.exec(pattern);
    if (!match) throw new InputError(`must hold {n} once, or {n:08} to pad it with zeros, as in "ABC{n:08}"`);
    this.prefix = match[1] as string;
    this.width = Number(match[2] ?? 0);
    this.suffix = match[3] as string;
  }

  at(index: number): string {
    if (index !== this.lastIndex) {
      this.lastIndex = index;
      this.lastId = this.prefix + String(index + 1).padStart(this.width, "0") + this.suffix;
    }
    return this.lastId;
  }

  indexOf(id: string): number | undefined {
    if (id === this.lastId && this.lastIndex >= 0) return this.lastIndex;
    const index = Number(id.slice(this.prefix.length, id.length - this.suffix.length)) - 1;
    return Number.isInteger(index) && index >= 0 && index < this.count && this.at(index) === id ? index : undefined;
  }

  grow(count: number): void {
    this.count = Math.max(this.count, count);
  }
}

class ListedIds implements DeviceIds {
  readonly count: number;
  private indexes: Map<string, number> | undefined;

  constructor(private readonly list: readonly string[]) {
    this.count = list.length;
  }

  at(index: number): string {
    return this.list[index] as string;
  }

  indexOf(id: string): number | undefined {
    this.indexes ??= new Map(this.list.map((listed, index) => [listed, index]));
    return this.indexes.get(id);
  }

  grow(): void {}
}

/** Throws an InputError for a bad pattern. */
export function deviceIds(source: IdSource): DeviceIds {
  return "list" in source ? new ListedIds(source.list) : new PatternIds(source.pattern, source.count);
}
