import { count, printable } from "../report/format.js";
import { loadScenario } from "../scenario/load.js";
import type { RunFlags } from "./run.js";
import { printJson } from "./terminal.js";

const counted = (n: number, noun: string): string => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

export async function checkCommand(file: string, flags: RunFlags): Promise<void> {
  const scenario = loadScenario(file, flags);
  const result = (await import("../runner/check.js")).checkScenario(scenario);
  if (flags.json) return printJson(result);
  const { devices, fleets, cells, warnings } = result;
  for (const warning of warnings) console.log(`warning: ${printable(warning)}`);
  const caveat = warnings.length > 0 ? `, with ${counted(warnings.length, "warning")}` : "";
  console.log(
    `${file} is valid${caveat}: ${counted(devices, "device")} in ${counted(fleets, "fleet")}, on ${counted(cells, "cell")}.`,
  );
}
