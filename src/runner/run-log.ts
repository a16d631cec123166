import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { destination, type Logger, pino } from "pino";
import { LOG_FILE, type RunFolder } from "./run-folder.js";

const MAX_WARNINGS = 200;

/** A run's warnings and its log file. Only the main thread writes to it. */
export class RunLog {
  readonly warnings: string[] = [];
  private readonly logger: Logger;
  private descriptor: number | undefined;

  constructor(
    folder: RunFolder | undefined,
    private readonly onWarning: ((warning: string) => void) | undefined,
  ) {
    this.descriptor = folder && openSync(join(folder.path, LOG_FILE), "a");
    const file =
      this.descriptor === undefined
        ? { write() {} }
        : destination({ dest: this.descriptor, sync: true }).on("error", () => {});
    this.logger = pino({ base: null }, file);
  }

  info(message: string, fields: object = {}): void {
    this.logger.info(fields, message);
  }

  warn(warning: string, fields: object = {}): void {
    this.logger.warn(fields, warning);
    if (this.warnings.includes(warning) || this.warnings.length >= MAX_WARNINGS) return;
    this.warnings.push(warning);
    this.onWarning?.(warning);
  }

  error(problem: string): void {
    this.logger.error(problem);
  }

  close(): void {
    this.logger.level = "silent";
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
