import { InputError } from "../../kernel/errors.js";

export const DEFAULT_TOPIC = "gridwave/{fleet}/{id}/{kind}";

/** These would add a level, act as a wildcard, or be refused by a broker. */
const UNSAFE = /[/+#%$\p{Cc}]/u;
const escapeLevel = (text: string): string =>
  UNSAFE.test(text) ? text.replace(new RegExp(UNSAFE, "gu"), (character) => encodeURIComponent(character)) : text;

/** The text before and after the id, in the topics of one kind. */
type Affixes = readonly [string, string];

/** A fleet's MQTT topics, from a template with `{id}`, and optionally `{fleet}` and `{kind}`. */
export class Topics {
  private readonly template: string;
  private readonly affixesByKind = new Map<string, Affixes>();

  /** Throws an InputError for a bad template. */
  constructor(template: string, fleet: string) {
    this.template = template.replaceAll("{fleet}", fleet).replaceAll("{device}", "{id}");
    const literal = this.template.replace("{id}", "").replaceAll("{kind}", "");
    if (!this.template.includes("{id}") || /[{}]/.test(literal)) {
      throw new InputError(`must hold {id} once, and may hold {fleet} and {kind}, as in "${DEFAULT_TOPIC}"`);
    }
    if (/^\$|[+#\p{Cc}]/u.test(literal))
      throw new InputError("cannot start with $, or hold + or #: those are MQTT's own");
  }

  of(id: string, kind: string): string {
    const [before, after] = this.affixes(kind);
    return before + escapeLevel(id) + after;
  }

  /** Matches this kind from every device. */
  filter(kind: string): string {
    const [before, after] = this.affixes(kind);
    return `${before.replace(/[^/]*$/, "")}+${after.replace(/^[^/]*/, "")}`;
  }

  /** The id in a topic of this kind. */
  idIn(topic: string, kind: string): string | undefined {
    const [before, after] = this.affixes(kind);
    if (!topic.startsWith(before) || !topic.endsWith(after)) return undefined;
    const level = topic.slice(before.length, topic.length - after.length);
    if (level.includes("/")) return undefined;
    try {
      return level.includes("%") ? decodeURIComponent(level) : level;
    } catch {
      return undefined;
    }
  }

  private affixes(kind: string): Affixes {
    let affixes = this.affixesByKind.get(kind);
    if (!affixes) {
      // Without {kind} a device's data share one topic. Its status and commands must still be told from them.
      const needsLevel = !this.template.includes("{kind}") && (kind === "status" || kind === "command");
      const [before = "", after = ""] = this.template.replaceAll("{kind}", kind).split("{id}");
      affixes = [before, needsLevel ? `${after}/${kind}` : after];
      this.affixesByKind.set(kind, affixes);
    }
    return affixes;
  }
}
