import { HOUR, MILLISECOND, type Micros, SECOND } from "../../kernel/time.js";
import { formatMac, parseMac } from "../../protocols/goose/frame.js";
import { addressOddities, hexAppId } from "../../protocols/goose/oddities.js";
import type { SubstationBlock } from "../../protocols/goose/substation.js";
import type { Warn } from "./data-sets.js";
import type { Element } from "./xml.js";

const USUAL_PRIORITY = 4;
const MAX_USUAL_APPID = 0x3fff;
/** Below this, seconds were probably meant. */
const SHORTEST_LIKELY_HEARTBEAT: Micros = 10 * MILLISECOND;
const MULTIPLIERS = new Map(Object.entries({ m: MILLISECOND, u: 1, µ: 1 }));

type Address = Pick<SubstationBlock, "appId" | "destination" | "vlan" | "minTime" | "heartbeat">;

const parameter = (gse: Element | undefined, type: string): Element | undefined =>
  gse?.under("Address", "P").find((p) => p.attribute("type")?.toUpperCase() === type.toUpperCase() && p.text !== "");

function hex(gse: Element | undefined, type: string, max: number): number | undefined {
  const p = parameter(gse, type);
  if (!p) return undefined;
  const value = /^(0x)?[\da-f]+$/i.test(p.text) ? Number.parseInt(p.text, 16) : Number.NaN;
  return value <= max
    ? value
    : p.fail(`${type} is hexadecimal, from 0 to ${max.toString(16).toUpperCase()}, got "${p.text.slice(0, 40)}"`);
}

/** Zero is how some tools leave a time unset. */
function time(gse: Element | undefined, name: string): Micros | undefined {
  const element = gse?.all(name)[0];
  if (!element?.text) return undefined;
  const multiplier = element.attribute("multiplier") ?? "m";
  const value = Math.round(Number(element.text) * (MULTIPLIERS.get(multiplier) ?? Number.NaN));
  if (value === 0) return undefined;
  return value >= MILLISECOND && value <= HOUR
    ? value
    : element.fail(
        `${name} is in milliseconds, from 1 to ${(HOUR / SECOND) * 1000}, got "${element.text.slice(0, 40)}"`,
      );
}

/** The Communication section: each block's address and timing, or a default that no other block has. */
export class Addresses {
  private readonly entries = new Map<string, Element>();
  private readonly taken = new Set<string>();
  /** The first block to have each address and APPID. */
  private readonly owners = new Map<string, string>();
  private serial = 0;

  constructor(
    root: Element,
    private readonly warn: Warn,
  ) {
    for (const point of root.under("Communication", "SubNetwork", "ConnectedAP")) {
      for (const gse of point.all("GSE")) {
        const key = [point.attribute("iedName"), gse.attribute("ldInst"), gse.attribute("cbName")].join("/");
        // A block on two networks is sent on the first.
        if (!this.entries.has(key)) this.entries.set(key, gse);
        const mac = parseMac(parameter(gse, "MAC-Address")?.text ?? "");
        if (mac) this.taken.add(formatMac(mac));
        this.taken.add(hexAppId(Number.parseInt(parameter(gse, "APPID")?.text ?? "0", 16)));
      }
    }
  }

  of(control: Element, ied: string, ldInst: string, gocbRef: string): Address {
    const gse = this.entries.get([ied, ldInst, control.attribute("name")].join("/"));
    const written = parameter(gse, "MAC-Address");
    const mac =
      written &&
      (parseMac(written.text) ??
        written.fail(`expected a MAC address, such as 01-0C-CD-01-00-01, got "${written.text.slice(0, 40)}"`));
    const given = { appId: hex(gse, "APPID", 0xffff), destination: mac && formatMac(mac) };
    const spare = given.appId === undefined || !mac ? this.spare() : undefined;
    const appId = given.appId ?? (spare?.appId as number);
    const destination = given.destination ?? (spare?.destination as string);
    const say = (message: string): void => this.warn((gse ?? control).describe(`${gocbRef}${message}`));
    if (spare) {
      const lacks = mac ? "APPID" : given.appId === undefined ? "address" : "MAC address";
      say(` has no ${lacks}, so it is sent to ${destination} with APPID ${hexAppId(appId)}`);
    }
    for (const oddity of addressOddities(appId, mac)) say(`: ${oddity}`);
    const twin = this.owners.get(`${destination} ${appId}`);
    if (twin) say(` has the address and APPID of ${twin}, so only gocbRef tells their frames apart`);
    else this.owners.set(`${destination} ${appId}`, gocbRef);

    const [id, priority] = [hex(gse, "VLAN-ID", 0xfff), hex(gse, "VLAN-PRIORITY", 7)];
    const vlan = (id ?? priority) === undefined ? undefined : { id: id ?? 0, priority: priority ?? USUAL_PRIORITY };
    const [minTime, heartbeat] = [time(gse, "MinTime"), time(gse, "MaxTime")];
    if (heartbeat && heartbeat < SHORTEST_LIKELY_HEARTBEAT)
      say(`: MaxTime is read as ${heartbeat / MILLISECOND} ms. For ${heartbeat / MILLISECOND} s, write ${heartbeat}`);
    else if (minTime && heartbeat && minTime > heartbeat) say(": MinTime is above MaxTime, so every gap is MaxTime");
    return { appId, destination, vlan, minTime, heartbeat };
  }

  /** There are only 512 usual addresses, so past them only the APPID is a block's own. */
  private spare(): { appId: number; destination: string } {
    for (let tries = 0; ; tries++) {
      const appId = (this.serial++ % MAX_USUAL_APPID) + 1;
      const destination = formatMac(Buffer.of(0x01, 0x0c, 0xcd, 0x01, (appId >> 8) & 1, appId));
      const isTaken = this.taken.has(hexAppId(appId)) || (appId < 512 && this.taken.has(destination));
      if (!isTaken || tries >= MAX_USUAL_APPID) return { appId, destination };
    }
  }
}
