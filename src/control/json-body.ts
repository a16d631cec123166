import type { z } from "zod";
import { InputError, messageOf } from "../kernel/errors.js";
import { LIMITS } from "./limits.js";

const isDeeperThan = (value: unknown, levels: number): boolean =>
  typeof value === "object" &&
  value !== null &&
  (levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1)));

/** Reads a body or a message as a JSON object. Throws an InputError that shows the example. */
export function readJsonObject(bytes: Buffer | undefined, example: object): Record<string, unknown> {
  const refuse = (problem: string): never => {
    throw new InputError(`${problem}. Send a JSON object in UTF-8, such as ${JSON.stringify(example)}`);
  };
  if (!bytes?.length) return refuse("nothing was sent");
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    refuse(`this is not JSON (${messageOf(error)})`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) refuse("this is not an object");
  if (isDeeperThan(value, LIMITS.jsonDepth)) refuse(`this is nested more than ${LIMITS.jsonDepth} deep`);
  return value as Record<string, unknown>;
}

/** Throws an InputError that names the key and shows the example. */
export function conform<T>(schema: z.ZodType<T>, value: unknown, example: object): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => (path.length ? `${path.join(".")}: ${message}` : message));
  throw new InputError(`${problems.join("; ")}. Write it like ${JSON.stringify(example)}`);
}
