import { counted, printable } from "../report/format.js";
import { openScenario } from "../scenario/load.js";
import type { RunFlags } from "./run.js";
import { printJson } from "./terminal.js";

export async function checkCommand(file: string, flags: RunFlags): Promise<void> {
  const scenario = await openScenario(file, flags);
  const result = (await import("../runner/check.js")).checkScenario(scenario);
  if (flags.json) return printJson(result);
  const { devices, fleets, cells, warnings } = result;
  for (const warning of warnings) console.log(`warning: ${printable(warning)}`);
  const caveat = warnings.length > 0 ? `, with ${counted(warnings.length, "warning")}` : "";
  console.log(
    `${file} is valid${caveat}: ${counted(devices, "device")} in ${counted(fleets, "fleet")}, on ${counted(cells, "cell")}.`,
  );
}
