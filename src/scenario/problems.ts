import { InputError } from "../kernel/errors.js";

export type Path = readonly (string | number)[];

/** Says that what is at a key works, but may not be meant. */
export type WarnAt = (path: Path, message: string) => void;

export interface Problem {
  path: Path;
  message: string;
}

/** Something wrong at one key. The loader adds the file and line. */
export class ProblemsError extends Error {
  constructor(readonly problems: readonly Problem[]) {
    super(problems.map(({ path, message }) => `${formatPath(path)}: ${message}`).join("\n"));
  }
}

export function fail(path: Path, message: string): never {
  throw new ProblemsError([{ path, message }]);
}

/** Runs `read`, and pins its InputError to a key. */
export function at<T>(path: Path, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) fail(path, error.message);
    throw error;
  }
}

/** Maps every item, and reports the problems of all of them together. */
export function each<T, R>(items: readonly T[], read: (item: T, index: number) => R): R[] {
  const problems: Problem[] = [];
  const results = items.flatMap((item, index) => {
    try {
      return [read(item, index)];
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
      problems.push(...error.problems);
      return [];
    }
  });
  if (problems.length > 0) throw new ProblemsError(problems);
  return results;
}

export const isWithin = (inner: Path, outer: Path): boolean => outer.every((key, depth) => key === inner[depth]);

/** One of the two holds the other. */
export const overlaps = (a: Path, b: Path): boolean => isWithin(a, b) || isWithin(b, a);

export const formatPath = (path: Path): string =>
  path.map((key, depth) => (typeof key === "number" ? `[${key}]` : depth > 0 ? `.${key}` : key)).join("");

export type Tree = Record<string, unknown>;

export const isTree = (value: unknown): value is Tree =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A single value as text. String() throws on a set of keys that has one called toString. */
export const textOf = (value: unknown): string => (typeof value === "object" ? "" : String(value));

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (node, key) => (typeof node === "object" && node && Object.hasOwn(node, key) ? (node as Tree)[key] : undefined),
    root,
  );
}

/** Replaces a value whose parent exists. Undefined removes its key. */
export function setValueAt(root: unknown, path: Path, value: unknown): void {
  const parent = valueAt(root, path.slice(0, -1));
  const key = path.at(-1);
  if (typeof parent !== "object" || parent === null || key === undefined) return;
  if (value === undefined) delete (parent as Tree)[key];
  else (parent as Tree)[key] = value;
}
