import { fileURLToPath } from "node:url";

/** A file that ships with the package. This module runs from dist/src/cli. */
export const packageFile = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
