import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Desk } from "../apps/head-end.js";
import { fillLogin, type Login, Logins } from "../protocols/addressing/logins.js";

const digestOf = ({ username, password }: Login): Buffer =>
  createHash("sha256")
    .update(JSON.stringify([username, password]))
    .digest();

const isSame = (given: Login, wanted: Login | undefined): boolean =>
  wanted !== undefined && timingSafeEqual(digestOf(given), digestOf(wanted));

/** Decides who may log in to the built-in broker. */
export class Doorkeeper {
  /** For the run's own collector and bridges. */
  readonly staffLogin: Login = { username: "gridwave", password: randomBytes(24).toString("hex") };

  constructor(
    /** Undefined lets anybody in. */
    private readonly required: Login | undefined,
    private readonly desks: readonly Desk[],
  ) {}

  isStaff(login: Login): boolean {
    return isSame(login, this.staffLogin);
  }

  /** The broker's own login, with the client's id for `{id}`, or else that of the device with this id. */
  admits(clientId: string, login: Login): boolean {
    if (!this.required || isSame(login, fillLogin(this.required, { fleet: "", id: clientId, number: 0 }))) return true;
    return this.desks.some(({ roster, ids }) => {
      const device = ids.indexOf(clientId);
      const own = device === undefined ? undefined : new Logins(roster.logins, roster.name, ids).of(device);
      return own?.password !== undefined && isSame(login, own);
    });
  }
}
