import { InputError } from "../../kernel/errors.js";
import { DataSet, withTripMember } from "../../protocols/goose/data-set.js";
import type { Member } from "../../protocols/goose/members.js";
import { MAX_COUNTER } from "../../protocols/goose/message.js";
import type { Substation, SubstationBlock } from "../../protocols/goose/substation.js";
import { advice } from "../spelling.js";
import { readTextFile } from "../text-file.js";
import { Addresses } from "./addresses.js";
import { DataSetReader, type LogicalDevice, type Warn } from "./data-sets.js";
import { findSubscribers, type Ied } from "./subscriptions.js";
import { type Element, parseXml } from "./xml.js";

// IEC 61850-6: the GOOSE of an .scd, .cid or .icd file.

const MAX_FILE_BYTES = 128 * 2 ** 20;
const MAX_BLOCKS = 10_000;
const MAX_WARNINGS = 50;
/** A visible string of 129, which is what a reference in a frame is. */
const REFERENCE = /^[ -~]{1,129}$/;

interface Readers {
  addresses: Addresses;
  dataSets: DataSetReader;
  warn: Warn;
}

function readBlock(control: Element, device: LogicalDevice, ied: Ied, readers: Readers): SubstationBlock | undefined {
  const name = control.attribute("name") ?? control.fail("a GSEControl has no name. Give it one");
  const logicalNode = `${device.element.attribute("ldName") ?? ied.name + device.inst}/LLN0`;
  const gocbRef = `${logicalNode}$GO$${name}`;
  const leaveOut = (reason: string): undefined =>
    void readers.warn(control.describe(`${gocbRef} ${reason}, so it is not published`));
  if (control.attribute("type") === "GSSE") return leaveOut("is GSSE, not GOOSE");
  const setName = control.attribute("datSet");
  if (setName === undefined) return leaveOut("has no data set");
  const sets = control.parent?.all("DataSet") ?? [];
  const setNames = sets.map((set) => set.attribute("name") ?? "");
  const set =
    sets[setNames.indexOf(setName)] ??
    control.fail(`${gocbRef} names the data set "${setName}", which is not there. ${advice(setName, setNames)}`);
  const dataSet = set.all("FCDA").map((fcda) => readers.dataSets.read(fcda, device, ied.devices));
  if (dataSet.length === 0) return leaveOut("has an empty data set");

  const datSet = `${logicalNode}$${setName}`;
  // In SCL, appID is the goID. The frame's APPID is in the address.
  const goId = control.attribute("appID") ?? gocbRef;
  const unfit = [gocbRef, datSet, goId].find((text) => !REFERENCE.test(text));
  if (unfit) control.fail(`"${unfit.slice(0, 140)}" goes into frames, which take 129 ASCII characters. Rename it`);
  const revision = control.attribute("confRev") ?? "0";
  if (!/^\d+$/.test(revision) || Number(revision) > MAX_COUNTER)
    control.fail(`confRev is a whole number of 32 bits, got "${revision.slice(0, 40)}"`);
  if (/^(true|1)$/.test(control.attribute("fixedOffs") ?? ""))
    readers.warn(control.describe(`${gocbRef} asks for fixed offsets, and is sent with the shortest encoding`));
  if (control.all("Protocol").some(({ text }) => text === "R-GOOSE"))
    readers.warn(control.describe(`${gocbRef} is R-GOOSE, and is sent so only with framing: routable`));
  const address = readers.addresses.of(control, ied.name, device.inst, gocbRef);
  return { name, gocbRef, datSet, goId, confRev: Number(revision), ...address, dataSet, subscribers: [] };
}

function chooseTripMembers({ name, element, blocks }: Ied, warn: Warn): void {
  const dataSets = withTripMember(blocks.map(({ block }) => block.dataSet));
  for (const [index, { block }] of blocks.entries()) block.dataSet = dataSets[index] as Member[];
  if (blocks.length > 0 && dataSets.every((members) => new DataSet(members).tripPlace === undefined))
    warn(element.describe(`${name} publishes no trip signal, breaker position or boolean, so trip changes nothing`));
}

function readIeds(root: Element, warn: Warn): Ied[] {
  const readers = { addresses: new Addresses(root, warn), dataSets: new DataSetReader(root, warn), warn };
  const [names, references] = [new Set<string>(), new Set<string>()];
  return root.all("IED").map((element) => {
    const name = element.attribute("name") ?? element.fail("an IED has no name. Give it one");
    if (!REFERENCE.test(name)) element.fail("an IED's name takes up to 129 ASCII characters. Rename it");
    if (names.has(name)) element.fail(`two IEDs are called ${name}. Give each its own name`);
    names.add(name);
    const devices = element
      .under("AccessPoint", "Server", "LDevice")
      .map((device) => ({ inst: device.attribute("inst") ?? "", element: device }));
    const ied: Ied = { name, element, devices, blocks: [] };
    for (const device of devices) {
      for (const control of device.element.under("LN0", "GSEControl")) {
        const block = readBlock(control, device, ied, readers);
        if (!block) continue;
        if (references.has(block.gocbRef)) control.fail(`two blocks are called ${block.gocbRef}. Rename one`);
        if (references.add(block.gocbRef).size > MAX_BLOCKS)
          control.fail(`is past the limit of ${MAX_BLOCKS} control blocks. Export fewer IEDs`);
        ied.blocks.push({ ldInst: device.inst, control, block });
      }
    }
    chooseTripMembers(ied, warn);
    return ied;
  });
}

/** One relay for each IED that publishes or subscribes to GOOSE, in the file's order. `file` is for messages. */
export function parseScl(text: string, file: string, warn: Warn): Substation {
  const root = parseXml(text, file);
  if (root.name !== "SCL") root.fail(`is XML, but not SCL: its root is <${root.name.slice(0, 40)}>`);
  const warnings = new Set<string>();
  const ieds = readIeds(root, (warning) => warnings.add(warning));
  if (ieds.every(({ blocks }) => blocks.length === 0)) {
    const which = ieds.length === 1 ? `its IED, ${ieds[0]?.name}, has no` : `none of its ${ieds.length} IEDs has a`;
    const reason = ieds.length === 0 ? "it has no IED" : `${which} GSEControl with a data set`;
    throw new InputError(`${file}: holds no GOOSE: ${reason}. Configure one, and export the file again`);
  }

  const subscribers = findSubscribers(ieds, (warning) => warnings.add(warning));
  const listening = new Set([...subscribers.values()].flatMap((set) => [...set]));
  const relays = ieds.filter((ied) => ied.blocks.length > 0 || listening.has(ied));
  const indexes = new Map(relays.map((ied, index) => [ied, index]));
  for (const [block, set] of subscribers)
    block.subscribers = [...set].map((ied) => indexes.get(ied) as number).sort((a, b) => a - b);

  for (const warning of [...warnings].slice(0, MAX_WARNINGS)) warn(warning);
  if (warnings.size > MAX_WARNINGS) warn(`${file}: has ${warnings.size - MAX_WARNINGS} more warnings`);
  return { relays: relays.map(({ name, blocks }) => ({ name, blocks: blocks.map(({ block }) => block) })) };
}

/** Reads a file, however it was saved. Throws an InputError that names the line and the fix. */
export const readScl = (path: string, warn: Warn): Substation =>
  parseScl(readTextFile(path, MAX_FILE_BYTES), path, warn);
