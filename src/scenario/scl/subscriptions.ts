import type { SubstationBlock } from "../../protocols/goose/substation.js";
import { dataName, type LogicalDevice, type Warn } from "./data-sets.js";
import type { Element } from "./xml.js";

export interface Ied {
  name: string;
  element: Element;
  devices: LogicalDevice[];
  blocks: { ldInst: string; control: Element; block: SubstationBlock }[];
}

const holds = (outer: string, inner: string): boolean => inner === outer || inner.startsWith(`${outer}.`);

function inputsOf({ element, devices }: Ied): Element[] {
  const nodes = [
    ...element.under("AccessPoint", "LN"),
    ...devices.flatMap((device) => device.element.all("LN0", "LN")),
  ];
  return nodes.flatMap((node) => node.under("Inputs", "ExtRef"));
}

/** The block that an input names, or else the first that carries its data, as in edition 1. */
function sourceOf(input: Element, publisher: Ied, warn: Warn): SubstationBlock | undefined {
  const blockName = input.attribute("srcCBName");
  const ldInst = input.attribute("srcLDInst") ?? input.attribute("ldInst");
  const named = publisher.blocks.find((each) => each.block.name === blockName && each.ldInst === ldInst);
  const isGoose = input.attribute("serviceType") !== undefined;
  if (named || (blockName !== undefined && !isGoose)) return named?.block;

  const data = dataName(input);
  const carrier = publisher.blocks.find(({ block }) =>
    block.dataSet.some(({ name = "" }) => holds(name, data) || holds(data, name)),
  )?.block;
  if (!carrier && isGoose)
    warn(input.describe(`no GOOSE block of ${publisher.name} carries ${data}, so this input is left out`));
  if (carrier && blockName !== undefined)
    warn(input.describe(`${publisher.name} has no block ${blockName}, so this input is taken from ${carrier.gocbRef}`));
  return carrier;
}

/** The IEDs that subscribe to each block, from the blocks' IEDName lists and the IEDs' inputs. */
export function findSubscribers(ieds: Ied[], warn: Warn): Map<SubstationBlock, Set<Ied>> {
  const byName = new Map(ieds.map((ied) => [ied.name, ied]));
  const found = new Map<SubstationBlock, Set<Ied>>();
  const add = (block: SubstationBlock | undefined, publisher: Ied, subscriber: Ied | undefined): void => {
    if (block && subscriber && subscriber !== publisher)
      found.set(block, (found.get(block) ?? new Set()).add(subscriber));
  };
  const absent = new Set<string>();
  const iedCalled = (name: string, user: Element): Ied | undefined => {
    if (!byName.has(name) && !absent.has(name)) {
      absent.add(name);
      warn(user.describe(`the IED ${name} is not in this file, so GOOSE to and from it is left out`));
    }
    return byName.get(name);
  };

  for (const ied of ieds) {
    for (const { control, block } of ied.blocks)
      for (const client of control.all("IEDName")) if (client.text) add(block, ied, iedCalled(client.text, client));
    for (const input of inputsOf(ied)) {
      const name = input.attribute("iedName");
      const service = input.attribute("serviceType");
      // "@" is the IED itself.
      if (name === undefined || name === "@" || name === ied.name || (service ?? "GOOSE") !== "GOOSE") continue;
      const publisher = service ? iedCalled(name, input) : byName.get(name);
      if (publisher) add(sourceOf(input, publisher, warn), publisher, ied);
    }
  }
  return found;
}
