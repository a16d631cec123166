import { InputError } from "../../kernel/errors.js";
import { MAX_DEPTH } from "../../protocols/goose/data.js";
import { itemOf, type Member } from "../../protocols/goose/members.js";
import { advice } from "../spelling.js";
import { basicType } from "./basic-types.js";
import type { Element } from "./xml.js";

/** Of a whole file, with those inside structures and arrays. */
const MAX_MEMBERS = 100_000;
/** Bounds the work on types that fan out and yield no member. */
const MAX_TEMPLATE_VISITS = 10_000_000;
const MAX_ARRAY_LENGTH = 10_000;
const REFERENCE_ATTRIBUTES = ["ldInst", "prefix", "lnClass", "lnInst", "doName", "daName"];
const PART = /^(.+?)(?:\((\d+)\))?$/;
const TRIP_SIGNAL = /^PTRC\.(Tr|Op)\.(general|phs[ABC])$/;

export type Warn = (message: string) => void;

/** A logical device, with the IED's name for it. */
export interface LogicalDevice {
  inst: string;
  element: Element;
}

/** A place in a logical node's data: its template, and the instance's own values for it. */
interface Place {
  /** A DO, SDO, DA or BDA. */
  template: Element;
  instance: Element | undefined;
  /** Every instance of its name: an array has one for each element. */
  siblings: Element[];
  /** As in `XCBR.Pos.stVal`. */
  kind: string;
  /** Set once the element of an array has been chosen. */
  index?: number | undefined;
}

export const nodeName = (prefix: string | undefined, lnClass: string | undefined, inst: string | undefined): string =>
  `${prefix ?? ""}${lnClass ?? ""}${lnClass === "LLN0" ? "" : (inst ?? "")}`;

/** The name that an FCDA or an ExtRef gives its data, as in `CTRL/XCBR1.Pos.stVal`. */
export function dataName(reference: Element, ownInst = ""): string {
  const [ldInst = ownInst, prefix, lnClass, lnInst, doName, daName] = REFERENCE_ATTRIBUTES.map((name) =>
    reference.attribute(name),
  );
  return [`${ldInst}/${nodeName(prefix, lnClass, lnInst)}`, doName, daName].filter(Boolean).join(".");
}

/** Gives data sets their types and first values, from DataTypeTemplates and each logical node's own. */
export class DataSetReader {
  private readonly templates = new Map<string, Element>();
  private readonly nodes = new Map<Element, Map<string, Element>>();
  private readonly enums = new Map<Element, Record<string, number>>();
  private visited = 0;
  private counted = 0;

  constructor(
    root: Element,
    private readonly warn: Warn,
  ) {
    for (const templates of root.all("DataTypeTemplates")) {
      for (const type of templates.all("LNodeType", "DOType", "DAType", "EnumType"))
        this.templates.set(`${type.name} ${type.attribute("id")}`, type);
    }
  }

  /** The member that an FCDA names. */
  read(fcda: Element, own: LogicalDevice, devices: LogicalDevice[]): Member {
    const name = dataName(fcda, own.inst);
    const fc = fcda.attribute("fc") ?? fcda.fail(`the member ${name} has no fc. Give it one, such as fc="ST"`);
    const node = this.nodeOf(fcda, own, devices);
    const nodeType = this.template("LNodeType", node, "lnType");
    const lnClass = node.attribute("lnClass") ?? "";
    const parts = [fcda.attribute("doName"), fcda.attribute("daName")].flatMap((path) => path?.split(".") ?? []);
    if (parts.length === 0) {
      const objects = this.placesIn(nodeType, node, lnClass).flatMap((place) => this.member(place, fc, 2) ?? []);
      return objects.length > 0 ? { name, type: "struct", members: objects } : this.lacks(fcda, name, fc);
    }

    let place: Place | undefined;
    let ix = fcda.attribute("ix");
    for (const part of parts) {
      const [, partName = "", written] = PART.exec(part) ?? [];
      const places: Place[] = place ? this.placesWithin(place) : this.placesIn(nodeType, node, lnClass);
      const names = places.map(({ template }) => template.attribute("name") ?? "");
      // A setting can be listed twice, under two functional constraints.
      place =
        places.find(({ template }, at) => names[at] === partName && (template.attribute("fc") ?? fc) === fc) ??
        (names.includes(partName)
          ? this.lacks(fcda, name, fc)
          : fcda.fail(`the member ${name} is not in its types: there is no "${partName}". ${advice(partName, names)}`));
      const length = this.lengthOf(place);
      const index = written ?? (length > 0 ? ix : undefined);
      if (index === undefined) continue;
      if (!(/^\d+$/.test(index) && Number(index) < length))
        fcda.fail(`the member ${name} asks for element ${index} of ${partName}, which has ${length}`);
      place = this.elementOf(place, Number(index));
      ix = undefined;
    }
    const member = (place && this.member(place, fc, 1)) ?? this.lacks(fcda, name, fc);
    const chosen = fcda.attribute("ix");
    return { ...member, name: chosen === undefined || name.includes("(") ? name : `${name}(${chosen})` };
  }

  private lacks(fcda: Element, name: string, fc: string): never {
    return fcda.fail(`the member ${name} has nothing with fc="${fc}". Correct its fc`);
  }

  private nodeOf(fcda: Element, own: LogicalDevice, devices: LogicalDevice[]): Element {
    const [ldInst = own.inst, prefix, lnClass, lnInst] = REFERENCE_ATTRIBUTES.map((name) => fcda.attribute(name));
    const insts = devices.map(({ inst }) => inst);
    const { element } =
      devices[insts.indexOf(ldInst)] ?? fcda.fail(`there is no logical device "${ldInst}". ${advice(ldInst, insts)}`);
    const nameOf = (node: Element): string =>
      nodeName(node.attribute("prefix"), node.attribute("lnClass"), node.attribute("inst"));
    const nodes = this.nodes.get(element) ?? new Map(element.all("LN0", "LN").map((node) => [nameOf(node), node]));
    this.nodes.set(element, nodes);
    const name = nodeName(prefix, lnClass, lnInst);
    return nodes.get(name) ?? fcda.fail(`${ldInst} has no logical node "${name}". ${advice(name, [...nodes.keys()])}`);
  }

  private template(kind: string, user: Element, attribute = "type"): Element {
    const id = user.attribute(attribute);
    return (
      this.templates.get(`${kind} ${id}`) ??
      user.fail(`DataTypeTemplates has no ${kind} "${id ?? ""}". Export the file with its templates`)
    );
  }

  private placesIn(type: Element, instance: Element | undefined, kind: string): Place[] {
    const instances = instance?.all("DOI", "SDI", "DAI") ?? [];
    return type.all("DO", "SDO", "DA", "BDA").map((template) => {
      const name = template.attribute("name");
      const siblings = instances.filter((candidate) => candidate.attribute("name") === name);
      if (++this.visited > MAX_TEMPLATE_VISITS) template.fail("the data sets' types are too large. Export fewer IEDs");
      return { template, instance: siblings[0], siblings, kind: `${kind}.${name}` };
    });
  }

  private placesWithin({ template, instance, kind }: Place): Place[] {
    const isObject = template.name === "DO" || template.name === "SDO";
    if (!isObject && template.attribute("bType") !== "Struct") return [];
    return this.placesIn(this.template(isObject ? "DOType" : "DAType", template), instance, kind);
  }

  /** Zero for what is no array. Edition 2.1 may name the attribute that holds the length. */
  private lengthOf({ template, index }: Place): number {
    const count = template.attribute("count") ?? "0";
    const holder = template.parent?.all("DA", "BDA").find((sibling) => sibling.attribute("name") === count);
    const length = Number(holder?.all("Val")[0]?.text ?? count);
    if (!(Number.isInteger(length) && length >= 0 && length <= MAX_ARRAY_LENGTH))
      template.fail(`count="${count}" gives no length up to ${MAX_ARRAY_LENGTH}. Write the number there`);
    return index === undefined ? length : 0;
  }

  private elementOf(place: Place, index: number): Place {
    return { ...place, index, instance: place.siblings.find((sibling) => sibling.attribute("ix") === String(index)) };
  }

  /** Undefined if it holds nothing with this functional constraint. */
  private member(place: Place, fc: string, depth: number): Member | undefined {
    const { template } = place;
    const name = template.attribute("name");
    if ((template.attribute("fc") ?? fc) !== fc) return undefined;
    if (depth > MAX_DEPTH)
      template.fail(`${name} nests deeper than the limit of ${MAX_DEPTH}. Does its type hold itself?`);
    if (++this.counted > MAX_MEMBERS)
      template.fail(`the data sets are past the limit of ${MAX_MEMBERS} members in all. Export fewer IEDs`);
    const length = this.lengthOf(place);
    const bType = template.attribute("bType");
    if (length === 0 && (template.name === "DA" || template.name === "BDA") && bType !== "Struct")
      return { name, ...this.leaf(place, bType ?? "") };
    const places = length > 0 ? Array.from({ length }, (_, at) => this.elementOf(place, at)) : this.placesWithin(place);
    const members = places.flatMap((inner) => this.member(inner, fc, depth + 1) ?? []);
    return members.length > 0 ? { name, type: length > 0 ? "array" : "struct", members } : undefined;
  }

  private leaf({ template, instance, kind }: Place, bType: string): Member {
    const member =
      bType === "Enum"
        ? this.enumOf(template)
        : (basicType(bType) ?? template.fail(`bType="${bType}" is not a type that GOOSE carries. Correct it`));
    if (TRIP_SIGNAL.test(kind) && member.type === "boolean") member.follows = "trip";
    if (kind === "XCBR.Pos.stVal" && member.type === "position") member.follows = "trip";
    if (kind === "XCBR.OpCnt.stVal" && member.type === "int32") member.follows = "operations";

    const written = instance?.all("Val")[0] ?? template.all("Val")[0];
    if (!written?.text) return member;
    // SCL writes octets in base 64.
    const value = member.type === "octets" ? Buffer.from(written.text, "base64").toString("hex") : written.text;
    try {
      itemOf(member, value);
      return { ...member, value };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.warn(written.describe(`the value of ${kind} is not used: ${error.message}`));
      return member;
    }
  }

  private enumOf(template: Element): Member {
    const type = this.template("EnumType", template);
    const names = this.enums.get(type) ?? Object.fromEntries(type.all("EnumVal").map(enumEntry));
    this.enums.set(type, names);
    return { type: "enum", names };
  }
}

function enumEntry(value: Element): [string, number] {
  const ord = Number(value.attribute("ord"));
  if (!(Number.isInteger(ord) && Math.abs(ord) < 2 ** 15))
    value.fail(`ord="${value.attribute("ord") ?? ""}" is not a whole number of 16 bits. Correct it`);
  return [value.text, ord];
}
