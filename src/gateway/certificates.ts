import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import { codeOf, InputError, messageOf } from "../kernel/errors.js";
import { fillTemplate, type Identity } from "../protocols/addressing/logins.js";
import type { TlsSettings } from "../protocols/addressing/peers.js";

/** Reads a file of text, however it was saved. Throws an InputError. */
export type ReadText = (path: string) => string;

const KINDS = { ca: "CERTIFICATE", cert: "CERTIFICATE", key: "PRIVATE KEY" } as const;
const FIXES: [RegExp, string][] = [
  [/KEY_VALUES_MISMATCH|DIFFERENT_KEY/, "the key does not belong to the certificate"],
  [/BAD_DECRYPT|BAD_PASSWORD|INTERRUPTED_OR_CANCELLED/, "the key is encrypted. Check `passphrase`"],
];

/** An id stays one name in a path, whatever it holds. */
const asFileName = (id: string): string =>
  id.replace(/[/\\%]|^\.(?=\.?$)/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);

export const pathFor = (template: string, identity: Identity): string =>
  fillTemplate(template, { ...identity, id: asFileName(identity.id) });

/** The files of one `tls`, each read once. */
export class Certificates {
  private readonly texts = new Map<string, string>();
  private readonly contexts = new Map<string, SecureContext>();

  constructor(
    private readonly settings: TlsSettings,
    private readonly readText: ReadText,
  ) {}

  /** These two throw an InputError that names the key, the file and the fix. */
  options(identity: Identity): SecureContextOptions {
    const [ca, cert, key] = (["ca", "cert", "key"] as const).map((kind) => this.read(kind, identity));
    return { ca, cert, key, passphrase: this.settings.passphrase && fillTemplate(this.settings.passphrase, identity) };
  }

  context(identity: Identity): SecureContext {
    const { ca, cert, key, place, isOwnServer } = this.settings;
    const files = [ca, cert, key].flatMap((file) => (file === undefined ? [] : pathFor(file, identity)));
    const known = this.contexts.get(files.join());
    if (known) return known;
    const options = this.options(identity);
    try {
      // Our own broker is trusted by its own certificate, whoever signed that.
      const context = createSecureContext({ ...options, allowPartialTrustChain: isOwnServer });
      this.contexts.set(files.join(), context);
      return context;
    } catch (error) {
      const fix = FIXES.find(([codes]) => codes.test(codeOf(error) ?? ""))?.[1];
      throw new InputError(`${place}: ${files.at(-1)}: ${fix ?? `cannot be used (${messageOf(error)})`}`);
    }
  }

  private read(kind: keyof typeof KINDS, identity: Identity): string | undefined {
    const { place, [kind]: template } = this.settings;
    if (template === undefined) return undefined;
    const path = pathFor(template, identity);
    const convert = `Convert a DER or PKCS #12 file to PEM with openssl`;
    let text = this.texts.get(path);
    try {
      // Text pasted from a mail or a YAML file is often indented.
      text ??= this.readText(path).replace(/^[ \t]+|[ \t]+$/gm, "");
    } catch (error) {
      const message = messageOf(error);
      throw new InputError(`${place}.${kind}: ${message}${message.includes("not a text") ? `. ${convert}` : ""}`);
    }
    if (!new RegExp(`-----BEGIN [A-Z\\d ]*${KINDS[kind]}-----`).test(text))
      throw new InputError(`${place}.${kind}: ${path}: holds no ${KINDS[kind].toLowerCase()} in PEM form. ${convert}`);
    if (path === template) this.texts.set(path, text);
    return text;
  }
}
