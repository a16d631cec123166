// Loaded before the command under test: reports the whole process's peak memory as it exits.
import { writeSync } from "node:fs";

process.on("exit", () => writeSync(3, String(process.resourceUsage().maxRSS)));
