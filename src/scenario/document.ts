import { dirname, resolve } from "node:path";
import { type Document, isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument, type YAMLError } from "yaml";
import { InputError, messageOf } from "../kernel/errors.js";
import { fail, formatPath, isTree, type Path, type Tree } from "./problems.js";
import { readTextFile } from "./text-file.js";

const MAX_FILE_BYTES = 2 ** 20;
const MAX_DEPTH = 32;
const MAX_ALIASES = 10_000;
const MAX_VALUES = 500_000;
const VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;

const YAML_ADVICE: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "Indent with spaces",
  DUPLICATE_KEY: "Remove or rename one of the two",
  MULTIPLE_DOCS: "Keep one scenario in a file",
  BAD_INDENT: "Line it up with its neighbours, and close every [ and {",
  BLOCK_AS_IMPLICIT_KEY: "Check the indentation, and put text that holds a colon in quotes",
  MISSING_CHAR: "Check the quotes, commas and brackets",
};

/** A scenario as it was written, which remembers where each of its keys came from. */
export class ScenarioDocument {
  /** Text that named an environment variable, as it was written, and where. */
  readonly templates: { path: Path; text: string }[] = [];
  readonly root: Tree;
  private readonly secrets = new Map<string, string>();
  private readonly overrides: { path: Path; origin: string }[] = [];
  private readonly lines = new LineCounter();
  private yaml: Document | undefined;
  private values = 0;

  private constructor(
    readonly label: string,
    /** What relative paths start from. */
    readonly folder: string,
    read: (document: ScenarioDocument) => unknown,
  ) {
    const root = this.copy(read(this), []);
    if (!isTree(root)) {
      throw new InputError(
        `${label}:1: a scenario is a set of keys, such as "fleets:". \`gridwave init\` writes one to start from`,
      );
    }
    this.root = root;
  }

  static fromFile(path: string): ScenarioDocument {
    return new ScenarioDocument(path, dirname(resolve(path)), (document) =>
      document.parse(readTextFile(path, MAX_FILE_BYTES)),
    );
  }

  static fromObject(scenario: object): ScenarioDocument {
    return new ScenarioDocument("scenario", process.cwd(), () => scenario);
  }

  /** `origin` is the flag that asked for it, for error messages. */
  override(path: Path, value: unknown, origin: string): void {
    this.overrides.push({ path, origin });
    let node: Tree = this.root;
    path.forEach((key, depth) => {
      const isPastEnd = Array.isArray(node) && (typeof key !== "number" || key > node.length);
      if (key === "__proto__" || isPastEnd) fail(path, `there is no ${formatPath(path.slice(0, depth + 1))}`);
      if (depth === path.length - 1) node[key] = this.copy(value, path);
      else if (!Object.hasOwn(node, key) || typeof node[key] !== "object" || node[key] === null) {
        node[key] = typeof path[depth + 1] === "number" ? [] : {};
      }
      node = node[key] as Tree;
    });
  }

  /** Replaces each `${NAME}` by that environment variable. */
  expandVariables(environment: NodeJS.ProcessEnv, node: Tree = this.root, path: Path = []): void {
    for (const [name, value] of Object.entries(node)) {
      const here = [...path, Array.isArray(node) ? Number(name) : name];
      if (typeof value === "object" && value !== null) this.expandVariables(environment, value as Tree, here);
      if (typeof value !== "string" || value.search(VARIABLE) < 0) continue;
      this.templates.push({ path: here, text: value });
      node[name] = value.replace(VARIABLE, (reference, variable: string) => {
        const secret =
          environment[variable] ??
          fail(here, `the environment variable ${variable} is not set. Set it, or write the value here`);
        this.secrets.set(secret, reference);
        return secret;
      });
    }
  }

  /** A message about a key, with its file and line in front, and no secret in it. */
  describe(path: Path, message: string): string {
    const isUnder = (outer: Path, inner: Path): boolean => outer.every((key, depth) => key === inner[depth]);
    const hasSecret = this.templates.some((template) => isUnder(path, template.path));
    const secrets = hasSecret ? [...this.secrets].filter(([secret]) => secret !== "") : [];
    const safe = secrets.reduce((text, [secret, reference]) => text.replaceAll(secret, () => reference), message);
    const { line, isWritten } = this.lineOf(path);
    const flag = this.overrides.findLast((set) => isUnder(set.path, path) || (!isWritten && isUnder(path, set.path)));
    const place = flag?.origin ?? (this.yaml ? `${this.label}:${line}` : this.label);
    return [place, ...(path.length > 0 ? [formatPath(path)] : []), safe].join(": ");
  }

  private parse(text: string): unknown {
    let depth = 0;
    // The parser recurses, so the limit is checked before it runs. Dashes and indents nest only as far as a line is long.
    for (const [line, content] of text.split("\n").entries()) {
      const code = content.replace(/"(?:[^"\\]|\\.)*"|'[^']*'|(^|\s)#.*/g, "");
      let deepest = (/^[\s?:-]*/.exec(code)?.[0].length ?? 0) / 8;
      for (const [bracket] of code.matchAll(/[[\]{}]/g)) {
        depth = Math.max(0, depth + ("[{".includes(bracket) ? 1 : -1));
        deepest = Math.max(deepest, depth);
      }
      if (deepest > MAX_DEPTH)
        throw new InputError(`${this.label}:${line + 1}: nests deeper than the limit of ${MAX_DEPTH} levels`);
    }
    // Text pasted from a page or a word processor has spaces and quotes that only look like the real ones.
    const plain = text
      .replace(/[\u00a0\u2007\u202f]/g, " ")
      .replace(/(?<=^|[\s[{,])[“„‘]([^\n"“”‘’]*)[”“’](?=$|[\s\]},:])/gm, '"$1"');
    this.yaml = parseDocument(plain, { lineCounter: this.lines, prettyErrors: false, merge: true, logLevel: "error" });
    const [error] = this.yaml.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      const excerpt = (plain.split("\n")[line - 1] ?? "").trim().split(":")[0]?.slice(0, 40);
      const fix = YAML_ADVICE[error.code] ?? "Check this line, and the one before";
      throw new InputError(`${this.label}:${line}: near "${excerpt}": ${error.message.split(";")[0]}. ${fix}`);
    }
    try {
      return this.yaml.toJS({ maxAliasCount: MAX_ALIASES });
    } catch (cause) {
      const isBomb = messageOf(cause).includes("Excessive alias");
      throw new InputError(
        `${this.label}: ${isBomb ? `aliases expand past the limit of ${MAX_ALIASES}. Write the values out` : messageOf(cause)}`,
      );
    }
  }

  /** A copy that shares nothing, within the limits. A key with no value counts as left out. */
  private copy(value: unknown, path: Path): unknown {
    if (path.length > MAX_DEPTH)
      throw new InputError(this.describe(path.slice(0, 3), `nests deeper than the limit of ${MAX_DEPTH} levels`));
    if (++this.values > MAX_VALUES)
      throw new InputError(`${this.label}: holds more than the limit of ${MAX_VALUES} values, aliases included`);
    if (value instanceof Date) return Number.isNaN(value.getTime()) ? String(value) : value.toISOString();
    if (Array.isArray(value)) return value.map((item, index) => this.copy(item, [...path, index]));
    if (!isTree(value)) return value;
    if (Object.hasOwn(value, "__proto__"))
      throw new InputError(this.describe([...path, "__proto__"], "cannot be a key. Rename it"));
    // An empty fleet or cell is a mistake to point out, not one to pass over.
    const isNamed = path.length === 1 && (path[0] === "fleets" || path[0] === "cells");
    const entries = Object.entries(value).filter(([, item]) => isNamed || (item !== null && item !== undefined));
    return Object.fromEntries(entries.map(([key, item]) => [key, this.copy(item ?? {}, [...path, key])]));
  }

  /** The line of a key or, if it was not written, of the nearest one around it. */
  private lineOf(path: Path): { line: number; isWritten: boolean } {
    let node: unknown = this.yaml?.contents;
    let offset = 0;
    for (const key of path) {
      if (isAlias(node) && this.yaml) node = node.resolve(this.yaml);
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
        : undefined;
      const found: unknown = isSeq(node) && typeof key === "number" ? node.items[key] : pair?.key;
      if (!found) return { line: this.lines.linePos(offset).line || 1, isWritten: false };
      offset = (found as { range?: number[] }).range?.[0] ?? offset;
      node = pair ? pair.value : found;
    }
    return { line: this.lines.linePos(offset).line || 1, isWritten: true };
  }
}
