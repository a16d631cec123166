import { readingsCsv } from "../report/readings-csv.js";
import { storedReadings } from "../store/stored-readings.js";
import { printLines } from "./terminal.js";

export const exportCommand = (run: string): Promise<void> => printLines(readingsCsv(storedReadings(run)));
