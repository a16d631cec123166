import type { DeviceIds } from "./device-ids.js";

export const PLACEHOLDER = /\{(?:id|fleet|n(?::0?(\d{1,2}))?)\}/g;

export interface Identity {
  fleet: string;
  id: string;
  /** From 1. */
  number: number;
}

/** Puts a device's `{id}`, `{fleet}`, `{n}` or `{n:08}` into a template. Any other braces are text. */
export function fillTemplate(template: string, { fleet, id, number }: Identity): string {
  return template.replace(PLACEHOLDER, (name, width: string | undefined) =>
    name === "{id}" ? id : name === "{fleet}" ? fleet : String(number).padStart(Number(width ?? 0), "0"),
  );
}

export const differsByDevice = (template: string | undefined): boolean => /\{(id|n(:\d+)?)\}/.test(template ?? "");

export interface Login {
  username: string;
  password?: string | undefined;
}

/** A fleet's logins: templates, and the cells of its inventory, which go before them where they are not empty. */
export interface LoginSource {
  templates: Login | undefined;
  usernames?: readonly string[] | undefined;
  passwords?: readonly string[] | undefined;
}

export const hasPasswords = ({ templates, passwords }: LoginSource): boolean =>
  templates?.password !== undefined || passwords !== undefined;

export function fillLogin({ username, password }: Login, identity: Identity): Login {
  return { username: fillTemplate(username, identity), password: password && fillTemplate(password, identity) };
}

export class Logins {
  constructor(
    private readonly source: LoginSource,
    private readonly fleet: string,
    private readonly ids: DeviceIds,
  ) {}

  of(device: number): Login | undefined {
    const { templates, usernames, passwords } = this.source;
    const [username, password] = [usernames?.[device], passwords?.[device]];
    if (!templates && !username && !password) return undefined;
    const id = this.ids.at(device);
    const usual = templates && fillLogin(templates, { fleet: this.fleet, id, number: device + 1 });
    return { username: username || (usual?.username ?? id), password: password || usual?.password };
  }
}
