import { InputError } from "../../kernel/errors.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?$/i;
const MAX_QUOTED = 40;

/** Some lines of a file. */
export interface Section {
  path: string;
  text: string;
  /** The number in the file of the first of them. */
  firstLine: number;
}

export const quoted = (text: string): string =>
  JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);

/** Reads lines of comma-separated fields, passing over empty ones, and knows where it is. */
export class Lines {
  fields: string[] = [];
  private offset = 0;
  private line: number;

  constructor(private readonly section: Section) {
    this.line = section.firstLine - 1;
  }

  get place(): string {
    return `${this.section.path}:${Math.max(1, this.line)}`;
  }

  /** Whether no text follows the present line. */
  get isLast(): boolean {
    return this.section.text.slice(this.offset).trim() === "";
  }

  /** Moves to the next line, if there is one. */
  next(): boolean {
    const { text } = this.section;
    while (this.offset < text.length) {
      const newline = text.indexOf("\n", this.offset);
      const end = newline < 0 ? text.length : newline;
      this.fields = text
        .slice(this.offset, end)
        .split(",")
        .map((field) =>
          field
            .trim()
            .replace(/^"(.*)"$/, "$1")
            .trim(),
        );
      this.offset = end + 1;
      this.line++;
      if (this.fields.length > 1 || this.fields[0] !== "") return true;
    }
    return false;
  }

  expect(what: string): string[] {
    return this.next() ? this.fields : this.fail(`the file ends where ${what} should come. Export the record again`);
  }

  /** An empty field gives `fallback`, where there is one. */
  number(index: number, what: string, fallback?: number): number {
    const field = this.fields[index] ?? "";
    if (field === "" && fallback !== undefined) return fallback;
    const value = field.length <= MAX_QUOTED && NUMBER.test(field) ? Number(field.replace(/d/i, "e")) : Number.NaN;
    if (!Number.isFinite(value))
      this.fail(`field ${index + 1}, ${what}, is ${quoted(field)}. Write a number, with commas only between fields`);
    return value;
  }

  count(index: number, what: string, max: number): number {
    const value = this.number(index, what);
    if (!Number.isInteger(value) || value < 0 || value > max)
      this.fail(`${what} is ${value}. It must be a whole number from 0 to ${max}`);
    return value;
  }

  fail(problem: string): never {
    throw new InputError(`${this.place}: ${problem}`);
  }
}
